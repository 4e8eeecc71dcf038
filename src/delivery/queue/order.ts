import type { Batch } from "../../base/batch.ts";
import { ORDER_MASK as MASK, ORDER_WINDOW as WINDOW } from "../constants.ts";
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

/**
 * Finds the records that overwrite each other, for `ordered`. Keys are hashes, so two records
 * may match by chance. That costs a wait or a request, and never breaks the order.
 */
export interface OrderIndex {
  /** How many records have had the key of one in the window before them. */
  readonly matches: number;
  /** Places a new batch after the records that it overwrites. `start` is the `seq` of its first. */
  add(batch: Batch, start: number): Placement;
  /** Places batches that were read from the store after everything that is in memory. */
  addHeld(batches: readonly Batch[]): Placement;
  /** Whether any record of `later` overwrites one of `earlier`, so that it may not go first. */
  overlaps(earlier: readonly Part[], later: readonly Part[]): boolean;
}

export function createOrderIndex(keyOf: KeyOf): OrderIndex {
  // Hash chains over a ring, newest first. A record has its key and a link, which is a `seq`.
  const heads = new Float64Array(WINDOW).fill(-1);
  const ring = new Float64Array(WINDOW * 2);

  function keysOf({ bytes, ends }: Batch): number[] {
    const keys: number[] = [];
    for (let i = 0, start = 0; i < ends.length; start = ends[i++]) {
      keys.push(keyOf(bytes, start, ends[i]));
    }
    return keys;
  }

  /** Splits a batch into the first record of each key, then the second of each, and so on. */
  function separate(batch: Batch): Part[] {
    const seen = new Map<number, number>();
    const layers: number[][] = [];
    for (const [i, key] of keysOf(batch).entries()) {
      const layer = seen.get(key) ?? 0;
      seen.set(key, layer + 1);
      (layers[layer] ??= []).push(i);
    }
    return layers.length > 1 ? layers.map((layer) => select({ batch }, layer)) : [{ batch }];
  }

  const index: OrderIndex & { matches: number } = {
    matches: 0,
    add(batch, start) {
      let seq = start;
      // The keys of an earlier run's records are not known, nor are those that leave the window.
      let after = Math.max(-1, start + batch.ends.length - WINDOW);
      let repeats = after >= start;
      for (const key of keysOf(batch)) {
        const forgotten = Math.max(-1, seq - WINDOW);
        let other = ring[(seq & MASK) * 2 + 1] = heads[key & MASK];
        while (other > forgotten && ring[(other & MASK) * 2] !== key) {
          other = ring[(other & MASK) * 2 + 1];
        }
        if (other > forgotten) index.matches++;
        if (other >= start) repeats = true;
        else if (other > after) after = other;
        ring[(seq & MASK) * 2] = key;
        heads[key & MASK] = seq++;
      }
      return { parts: repeats ? separate(batch) : [{ batch }], after };
    },
    addHeld: (batches) => ({ parts: batches.flatMap(separate), after: Infinity }),
    overlaps(earlier, later) {
      const keys = new Set(earlier.flatMap(({ batch }) => keysOf(batch)));
      return later.flatMap(({ batch }) => keysOf(batch)).some((key) => keys.has(key));
    },
  };
  return index;
}
