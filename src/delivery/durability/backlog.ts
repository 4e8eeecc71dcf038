import { type Batch, batchOf, recordsOf, type Size } from "../../base/batch.ts";
import type { Journal, Receipt } from "../../checkpoint/journal.ts";
import { append, type EntryId, remove, type Run } from "../../checkpoint/runs.ts";

/** Held records that were read back from the store. */
export interface Loaded {
  readonly seq: number;
  readonly batches: Batch[];
  readonly receipts: Receipt[];
}

/** The held records that are only in the store, oldest first. */
export class Backlog {
  readonly #journal: Pick<Journal, "read" | "manifest">;
  #records = 0;
  #seq = 0;
  #runs: Run[] = [];
  /** The first entry, if it has been read and did not fit into the previous job. */
  #peeked: { batches: Batch[]; receipt: Receipt } | undefined;

  constructor(journal: Pick<Journal, "read" | "manifest">) {
    this.#journal = journal;
  }

  get records(): number {
    return this.#records;
  }

  /** A number that is no higher than the `seq` of its first record. */
  get seq(): number {
    return this.#seq;
  }

  /** Takes over what an earlier run left. Those records come before record 0 of this run. */
  inherit(): void {
    const { held, records } = this.#journal.manifest;
    this.#runs = structuredClone(held);
    this.#records = records;
    this.#seq = -records;
  }

  /** Appends an entry that was just stored. `seq` is that of its first record. */
  push(seq: number, { id, records }: Receipt): void {
    if (this.#records === 0) this.#seq = seq;
    append(this.#runs, id);
    this.#records += records;
  }

  /**
   * Reads the oldest entry and as many more as fit `most`, so that small batches leave as one. The
   * records leave the backlog in the same step in which `take` gets them.
   */
  async load(most: Size, take: (loaded: Loaded) => void): Promise<void> {
    let batches: Batch[] = [];
    const receipts: Receipt[] = [];
    const size = { records: 0, bytes: 0 };
    while (this.#runs.length > 0 && size.records < most.records) {
      const id: EntryId = [this.#runs[0][0], this.#runs[0][1]];
      const entry = this.#peeked ??= await this.#journal.read(id);
      const records = size.records + entry.receipt.records;
      const bytes = size.bytes + entry.receipt.bytes;
      if ((records > most.records || bytes > most.bytes) && receipts.length > 0) break;
      Object.assign(size, { records, bytes });
      this.#peeked = undefined;
      remove(this.#runs, id);
      for (const batch of entry.batches) batches.push(batch);
      receipts.push(entry.receipt);
      if (batches[0].id) break; // An id names exact bytes, so such a batch is never joined.
    }
    if (batches.length > 1 && !batches[0].id) {
      batches = [batchOf(batches.flatMap(recordsOf), "", batches[0].layout)];
    }
    const seq = this.#seq;
    this.#seq += size.records;
    this.#records -= size.records;
    take({ seq, batches, receipts });
  }
}
