import { type Batch, batchOf, recordsOf, type Size, sizeOf } from "../../base/batch.ts";
import type { Entry, Journal, Receipt } from "../../checkpoint/journal.ts";
import { append, type EntryId, remove, type Run } from "../../checkpoint/runs.ts";
import type { Limits } from "../limits.ts";
import { newBatchId } from "../queue/job.ts";
import type { Order } from "../queue/order.ts";
import type { Queue } from "../queue/queue.ts";
import type { Tuning } from "../transport/tuner.ts";

/** This many small entries at the end of the backlog are merged into one, of at most so many bytes. */
const MERGE_ENTRIES = 16;
const MAX_MERGED_BYTES = 1 << 20;
/** Each merged entry adds a run to the manifest, which must fit one value of the store. */
const MAX_RUNS = 2000;

/** What the backlog works with. */
export interface BacklogParts {
  readonly limits: Limits;
  readonly queue: Pick<Queue, "pushHeld">;
  readonly order: Order;
  readonly tuner: Pick<Tuning, "setting">;
  readonly journal: Journal;
}

/** The held records that are in the store alone, oldest first. */
export class Backlog {
  readonly #parts: BacklogParts;
  #runs: Run[] = [];
  #records = 0;
  #seq = 0;
  #creditBytes = 0;
  /** The first entry, if it has been read and did not fit into the previous job. */
  #peeked: Entry | undefined;
  /** The latest entries, for as long as they would fit one batch together. */
  #tail: Entry[] = [];

  constructor(parts: BacklogParts) {
    this.#parts = parts;
  }

  get records(): number {
    return this.#records;
  }

  get isEmpty(): boolean {
    return this.#records === 0;
  }

  /** A number that is no higher than the `seq` of its first record. */
  get oldestSeq(): number {
    return this.isEmpty ? Infinity : this.#seq;
  }

  /**
   * How many bytes of new jobs may join it while it drains: half of what has left it. So the source
   * keeps moving, and yet the backlog shrinks.
   */
  get creditBytes(): number {
    return this.isEmpty ? 0 : this.#creditBytes;
  }

  /** Takes over what an earlier run left. Those records come before record 0 of this run. */
  inherit(): void {
    const { held, records } = this.#parts.journal.manifest;
    this.#runs = held.map((run) => [...run]);
    this.#records = records;
    this.#seq = -records;
  }

  /** Notes that a job of `bytes` was stored for the first time. */
  spendCredit(bytes: number): void {
    this.#creditBytes = Math.max(0, this.#creditBytes - bytes);
  }

  /** Appends an entry that was just stored and never sent. `seq` is that of its first record. */
  push(seq: number, entry: Entry): void {
    if (this.isEmpty) this.#seq = seq;
    append(this.#runs, entry.receipt.id);
    this.#records += entry.receipt.records;
    const isAlike = this.#tail[0]?.batches[0].layout === entry.batches[0].layout;
    this.#tail.push(entry);
    if (!isAlike || !this.#canMerge(this.#tail)) {
      this.#tail = this.#canMerge([entry]) ? [entry] : [];
    }
  }

  /** Merges the latest entries if they are many and small, so that a trickle makes few keys. */
  async compact(): Promise<void> {
    const { journal } = this.#parts;
    if (this.#tail.length < MERGE_ENTRIES || this.#runs.length > MAX_RUNS) return;
    const old = receiptsIn(this.#tail);
    const batches = [join(batchesIn(this.#tail))];
    const [receipt] = await journal.commit([{ old, batches }], undefined);
    for (const { id } of old) remove(this.#runs, id);
    append(this.#runs, receipt!.id);
    this.#tail = [{ batches, receipt: receipt! }];
    this.#peeked = undefined;
    await journal.discard(old);
  }

  /** Moves the oldest entry, and as many more as fit one batch, to the queue as one job. */
  async load(): Promise<void> {
    const { queue, order } = this.#parts;
    this.#tail = [];
    const entries = await this.#readOneBatch();
    const batches = batchesIn(entries);
    const { records, bytes } = sizeOf(batches);
    const isJoinable = batches.length > 1 && !batches[0].id;
    // The records leave the backlog in the same step in which they enter the queue.
    const placement = order.placeHeld(isJoinable ? [join(batches)] : batches);
    queue.pushHeld(this.#seq, placement, receiptsIn(entries));
    this.#seq += records;
    this.#records -= records;
    this.#creditBytes = this.creditBytes + (this.isEmpty ? 0 : bytes / 2);
  }

  async #readOneBatch(): Promise<Entry[]> {
    const entries: Entry[] = [];
    const size = { records: 0, bytes: 0 };
    // An id names exact bytes, so a batch that may have been sent under one is never joined.
    while (this.#runs.length > 0 && !entries[0]?.batches[0].id) {
      const [[epoch, first]] = this.#runs;
      const id: EntryId = [epoch, first];
      this.#peeked ??= await this.#parts.journal.read(id);
      size.records += this.#peeked.receipt.records;
      size.bytes += this.#peeked.receipt.bytes;
      if (entries.length > 0 && !this.#fitsOneBatch(size)) break;
      entries.push(this.#peeked);
      this.#peeked = undefined;
      remove(this.#runs, id);
      if (size.records >= this.#parts.tuner.setting.batchSize) break;
    }
    return entries;
  }

  #fitsOneBatch({ records, bytes }: Size): boolean {
    const { limits, tuner } = this.#parts;
    return records <= tuner.setting.batchSize && bytes <= limits.maxBatchBytes;
  }

  #canMerge(entries: readonly Entry[]): boolean {
    const size = sizeOf(batchesIn(entries));
    return this.#fitsOneBatch(size) && size.bytes <= MAX_MERGED_BYTES;
  }
}

function batchesIn(entries: readonly Entry[]): Batch[] {
  return entries.flatMap(({ batches }) => batches);
}

function receiptsIn(entries: readonly Entry[]): Receipt[] {
  return entries.map(({ receipt }) => receipt);
}

function join(batches: readonly Batch[]): Batch {
  const [{ id, layout }] = batches;
  return batchOf(batches.flatMap(recordsOf), id && newBatchId(), layout);
}
