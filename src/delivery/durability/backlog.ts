import { type Batch, batchOf, recordsOf, sizeOf } from "../../base/batch.ts";
import type { Journal, Receipt } from "../../checkpoint/journal.ts";
import { append, type EntryId, remove, type Run } from "../../checkpoint/runs.ts";
import { Job } from "../queue/job.ts";

/** The held jobs that are in the store only, oldest first. */
export class Backlog {
  records = 0;
  /** No more than the `seq` of its first record. */
  seq = 0;
  readonly #journal: Journal;
  #runs: Run[] = [];
  /** The first entry, if it was read and did not fit the job before. */
  #peeked: { batches: Batch[]; receipt: Receipt } | undefined;

  constructor(journal: Journal) {
    this.#journal = journal;
  }

  /** Takes on all that an earlier run left. */
  inherit(): void {
    this.#runs = structuredClone(this.#journal.manifest.held);
    this.records = this.#journal.manifest.records;
  }

  /** Takes a job that was just stored. */
  push({ seq, receipts: [{ id, records }] }: Job): void {
    if (this.records === 0) this.seq = seq;
    append(this.#runs, id);
    this.records += records;
  }

  /**
   * Reads the oldest entry, and joins to it as many more as fit the limits, so
   * that small batches leave as large ones. It gives the job to `take` in the
   * same step as the job leaves the backlog.
   */
  async load(most: { records: number; bytes: number }, take: (job: Job) => void): Promise<void> {
    let batches: Batch[] = [];
    const receipts: Receipt[] = [];
    const size = { records: 0, bytes: 0 };
    while (this.#runs.length > 0 && size.records < most.records) {
      const id: EntryId = [this.#runs[0][0], this.#runs[0][1]];
      const entry = this.#peeked ??= await this.#journal.read(id);
      size.records += entry.receipt.records;
      size.bytes += entry.receipt.bytes;
      const fits = size.records <= most.records && size.bytes <= most.bytes;
      if (!fits && receipts.length > 0) break;
      this.#peeked = undefined;
      remove(this.#runs, id);
      for (const batch of entry.batches) batches.push(batch);
      receipts.push(entry.receipt);
      if (batches[0].id) break; // An id names its very bytes.
    }
    if (batches.length > 1 && !batches[0].id) {
      batches = [batchOf(batches.flatMap(recordsOf), "", batches[0].layout)];
    }
    const job = new Job(this.seq, batches);
    const { records } = sizeOf(batches);
    job.receipts = receipts;
    this.seq += records;
    this.records -= records;
    take(job);
  }
}
