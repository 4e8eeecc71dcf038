import type { Batch } from "../../base/batch.ts";
import { viewOf } from "../../base/bytes.ts";
import type { Destination } from "../destination.ts";
import { type Part, select } from "./job.ts";
import { KeyWindow, WINDOW } from "./key_window.ts";

type KeyOf = NonNullable<Destination["keyOf"]>;

/** How a batch takes its place among the others. */
export interface Placement {
  /** The requests to make of it, in order. */
  readonly parts: readonly Part[];
  /** It may not start while a record with a `seq` up to this one is unsettled. */
  readonly after: number;
}

/** Says which records must reach the server before which. */
export interface Order {
  /** Whether the last write to a series and time has to win. */
  readonly isKept: boolean;
  /** How many records were found to have the series and time of an earlier one. */
  readonly matches: number;
  /** Places a new batch whose first record is number `seq`. Records before `oldest` are settled. */
  place(batch: Batch, seq: number, oldest: number): Placement;
  /** Places batches that were read back from the store. */
  placeHeld(batches: readonly Batch[]): Placement;
  /** Whether any record of `later` overwrites one of `earlier`, so that it may not go first. */
  overlaps(earlier: readonly Part[], later: readonly Part[]): boolean;
}

/** The order of a sink without `ordered`: no batch waits for another. */
export const ANY_ORDER: Order = {
  isKept: false,
  matches: 0,
  place: (batch) => ({ parts: [{ batch }], after: -Infinity }),
  placeHeld: (batches) => ({ parts: batches.map((batch) => ({ batch })), after: -Infinity }),
  overlaps: () => false,
};

/**
 * The order of a sink with `ordered`: a batch waits for the records that it overwrites. Keys are
 * hashes, so two records may match by chance. That costs a wait or a request, and never the order.
 */
export class LastWriteWins implements Order {
  readonly isKept = true;
  readonly #keyOf: KeyOf;
  readonly #window = new KeyWindow();
  #matches = 0;

  constructor(keyOf: KeyOf) {
    this.#keyOf = keyOf;
  }

  get matches(): number {
    return this.#matches;
  }

  place(batch: Batch, seq: number, oldest: number): Placement {
    const keys = this.#keysOf(batch);
    // The keys of an earlier run's records are not known, nor are those that leave the window.
    let after = Math.max(-1, seq + keys.length - WINDOW);
    let hasRepeats = after >= seq;
    this.#window.reserve(seq, keys.length);
    for (let i = 0; i < keys.length; i++) {
      const match = this.#window.add(keys[i], seq + i, oldest);
      if (match < 0) continue;
      this.#matches++;
      if (match >= seq) hasRepeats = true;
      else after = Math.max(after, match);
    }
    return { parts: hasRepeats ? this.#separate(batch) : [{ batch }], after };
  }

  placeHeld(batches: readonly Batch[]): Placement {
    return { parts: batches.flatMap((batch) => this.#separate(batch)), after: Infinity };
  }

  overlaps(earlier: readonly Part[], later: readonly Part[]): boolean {
    const keys = new Set(earlier.flatMap(({ batch }) => [...this.#keysOf(batch)]));
    return later.some(({ batch }) => this.#keysOf(batch).some((key) => keys.has(key)));
  }

  #keysOf({ bytes, ends }: Batch): Float64Array {
    const view = viewOf(bytes);
    const keys = new Float64Array(ends.length);
    for (let i = 0; i < ends.length; i++) {
      keys[i] = this.#keyOf(view, i === 0 ? 0 : ends[i - 1], ends[i]);
    }
    return keys;
  }

  /** Splits a batch into the first record of each key, then the second of each, and so on. */
  #separate(batch: Batch): Part[] {
    const seen = new Map<number, number>();
    const layers: number[][] = [];
    for (const [index, key] of this.#keysOf(batch).entries()) {
      const layer = seen.get(key) ?? 0;
      seen.set(key, layer + 1);
      layers[layer] ??= [];
      layers[layer].push(index);
    }
    return layers.length > 1 ? layers.map((layer) => select({ batch }, layer)) : [{ batch }];
  }
}
