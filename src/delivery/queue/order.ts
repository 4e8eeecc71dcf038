import type { Batch } from "../../base/batch.ts";
import { viewOf } from "../../base/bytes.ts";
import type { Destination } from "../destination.ts";
import { type Job, select } from "./job.ts";

type KeyOf = NonNullable<Destination["keyOf"]>;

/** How many of the latest records are remembered. */
const WINDOW = 1 << 17;
const MASK = WINDOW - 1;

/**
 * Finds the records that overwrite each other, for `ordered`. Keys are hashes:
 * a false match costs a wait or a request, and never the order.
 */
export class OrderIndex {
  /** Records up to this `seq` have no known keys, so all may match them. */
  barrier = -1;
  readonly #keyOf: KeyOf;
  // Hash chains over a ring, newest first. Each `seq` is kept modulo 2^32.
  readonly #heads = new Int32Array(WINDOW);
  readonly #links = new Int32Array(WINDOW * 2);

  constructor(keyOf: KeyOf) {
    this.#keyOf = keyOf;
  }

  /** Makes a new job wait for those it overwrites, from `oldest` on. */
  add(job: Job, oldest: number): void {
    const keys = this.#keysOf(job.parts[0].batch);
    const heads = this.#heads;
    const links = this.#links;
    const first = job.seq | 0;
    let nearest = WINDOW * 2; // How far before the job its latest match is.
    let repeats = keys.length >= WINDOW;
    // Without a branch between them, the table's cache misses overlap.
    for (let i = 0; i < keys.length; i++) {
      const key = keys[i];
      const slot = (first + i & MASK) * 2;
      links[slot] = key;
      links[slot + 1] = heads[key & MASK];
      heads[key & MASK] = first + i;
    }
    const known = Math.min(job.seq - oldest, WINDOW - keys.length);
    for (let i = 0; i < keys.length; i++) {
      const key = keys[i];
      const seq = first + i | 0;
      const reach = known + i;
      for (let other = links[(seq & MASK) * 2 + 1], passed = 0;;) {
        const distance = seq - other | 0;
        if (distance <= passed || distance > reach) break;
        const slot = (other & MASK) * 2;
        if (links[slot] === key) {
          if (distance <= i) repeats = true;
          else nearest = Math.min(nearest, distance - i);
          break;
        }
        passed = distance;
        other = links[slot + 1];
      }
    }
    const forgotten = job.seq + keys.length - WINDOW;
    job.after = Math.max(this.barrier, forgotten, job.seq - nearest);
    if (repeats) this.separate(job);
  }

  /** Splits a job of one part so that no key is twice in one request. */
  separate(job: Job): void {
    const [part] = job.parts;
    const layers = this.#layersOf(part.batch);
    if (layers.length > 1) job.parts = layers.map((l) => select(part, l));
  }

  #keysOf({ bytes, ends }: Batch): Int32Array {
    const view = viewOf(bytes);
    const keyOf = this.#keyOf;
    const keys = new Int32Array(ends.length);
    for (let i = 0, start = 0; i < ends.length; start = ends[i++]) {
      keys[i] = keyOf(view, start, ends[i]);
    }
    return keys;
  }

  /** The first record of each key, then the second of each, and so on. */
  #layersOf(batch: Batch): number[][] {
    const seen = new Map<number, number>();
    const layers: number[][] = [];
    for (const [i, key] of this.#keysOf(batch).entries()) {
      const layer = seen.get(key) ?? 0;
      seen.set(key, layer + 1);
      (layers[layer] ??= []).push(i);
    }
    return layers;
  }
}
