import type { Batch } from "../../base/batch.ts";
import type { Destination } from "../destination.ts";
import { type Part, select } from "./job.ts";

type KeyOf = NonNullable<Destination["keyOf"]>;

/** How a batch takes its place among the others. */
export interface Placement {
  /** The requests to make of it, in order. */
  readonly parts: readonly Part[];
  /** It may not start while a record with a `seq` up to this one is unsettled. */
  readonly after: number;
}

/** The placement of batches whose order does not matter. */
export function unordered(batches: readonly Batch[]): Placement {
  return { parts: batches.map((batch) => ({ batch })), after: -Infinity };
}

/** How many of the latest records are remembered. */
const WINDOW = 1 << 17;
const MASK = WINDOW - 1;

/**
 * Finds the records that overwrite each other, for `ordered`. Keys are hashes, so two records
 * may match by chance. That costs a wait or a request, and never breaks the order.
 */
export class OrderIndex {
  readonly #keyOf: KeyOf;
  // Hash chains over a ring, newest first. Each `seq` is kept modulo 2^32.
  readonly #heads = new Int32Array(WINDOW);
  readonly #links = new Int32Array(WINDOW * 2);

  constructor(keyOf: KeyOf) {
    this.#keyOf = keyOf;
  }

  /**
   * Places a new batch after the records that it overwrites. `start` is the `seq` of its first
   * record, and `oldest` that of the oldest unsettled one.
   */
  add(batch: Batch, start: number, oldest: number): Placement {
    const keys = this.#keysOf(batch);
    const heads = this.#heads;
    const links = this.#links;
    const first = start | 0;
    let nearest = WINDOW * 2; // How far before the batch its latest match is.
    let repeats = keys.length >= WINDOW;
    // Without a branch between them, the table's cache misses overlap.
    for (let i = 0; i < keys.length; i++) {
      const key = keys[i];
      const slot = (first + i & MASK) * 2;
      links[slot] = key;
      links[slot + 1] = heads[key & MASK];
      heads[key & MASK] = first + i;
    }
    const known = Math.min(start - Math.max(oldest, 0), WINDOW - keys.length);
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
    const forgotten = start + keys.length - WINDOW;
    // The keys of an earlier run's records are not known, so every batch waits for those.
    const after = Math.max(-1, forgotten, start - nearest);
    return { parts: repeats ? this.#separate(batch) : [{ batch }], after };
  }

  /** Places batches that were read from the store after everything that is in memory. */
  addHeld(batches: readonly Batch[]): Placement {
    return { parts: batches.flatMap((batch) => this.#separate(batch)), after: Infinity };
  }

  /** Whether any record of `later` overwrites one of `earlier`, so that it may not go first. */
  overlaps(earlier: readonly Part[], later: readonly Part[]): boolean {
    const keysOf = (parts: readonly Part[]): number[] =>
      parts.flatMap(({ batch }) => [...this.#keysOf(batch)]);
    const keys = new Set(keysOf(earlier));
    return keysOf(later).some((key) => keys.has(key));
  }

  /** Splits a batch so that no key is twice in one request. */
  #separate(batch: Batch): Part[] {
    const layers = this.#layersOf(batch);
    return layers.length > 1 ? layers.map((layer) => select({ batch }, layer)) : [{ batch }];
  }

  #keysOf({ bytes, ends }: Batch): Int32Array {
    const keyOf = this.#keyOf;
    const keys = new Int32Array(ends.length);
    for (let i = 0, start = 0; i < ends.length; start = ends[i++]) {
      keys[i] = keyOf(bytes, start, ends[i]);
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
