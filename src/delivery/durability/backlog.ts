import { MAX_MERGED_BYTES, MAX_RUNS, MERGE_ENTRIES } from "../constants.ts";
import { type Batch, batchOf, recordsOf, type Size, sizeOf } from "../../base/batch.ts";
import type { Entry, Journal, Receipt } from "../../checkpoint/journal.ts";
import { append, type EntryId, remove, type Run } from "../../checkpoint/runs.ts";
import { newBatchId } from "../queue/job.ts";

/** The held records that are only in the store, oldest first. */
export interface Backlog {
  readonly records: number;
  /** A number that is no higher than the `seq` of its first record. */
  readonly seq: number;
  /** Takes over what an earlier run left. Those records come before record 0 of this run. */
  inherit(): void;
  /** Appends an entry that was just stored and never sent. `seq` is that of its first record. */
  push(seq: number, entry: Entry): void;
  /** Merges the latest entries if they are many and small, so that a trickle makes few keys. */
  compact(): Promise<void>;
  /**
   * Reads the oldest entry and as many more as fit one batch. The records leave the backlog in the
   * same step in which `take` gets them.
   */
  load(take: (seq: number, batches: Batch[], receipts: Receipt[]) => void): Promise<void>;
}

function join(batches: readonly Batch[]): Batch {
  const [{ id, layout }] = batches;
  return batchOf(batches.flatMap(recordsOf), id && newBatchId(), layout);
}

/** `limit` gives the size of a batch. */
export function createBacklog(journal: Journal, limit: () => Size): Backlog {
  let runs: Run[] = [];
  /** The first entry, if it has been read and did not fit into the previous job. */
  let peeked: Entry | undefined;
  /** The latest entries, for as long as they would fit one batch together. */
  let tail: Entry[] = [];

  const batchesIn = (entries: readonly Entry[]): Batch[] =>
    entries.flatMap(({ batches }) => batches);
  const receiptsIn = (entries: readonly Entry[]): Receipt[] =>
    entries.map(({ receipt }) => receipt);

  function fits(entries: readonly Entry[], maxBytes = Infinity): boolean {
    const { records, bytes } = sizeOf(batchesIn(entries));
    return records <= limit().records && bytes <= Math.min(limit().bytes, maxBytes);
  }

  const backlog = {
    records: 0,
    seq: 0,
    inherit(): void {
      runs = structuredClone(journal.manifest.held);
      backlog.seq = -(backlog.records = journal.manifest.records);
    },
    push(seq: number, entry: Entry): void {
      if (backlog.records === 0) backlog.seq = seq;
      append(runs, entry.receipt.id);
      backlog.records += entry.receipt.records;
      const isAlike = tail[0]?.batches[0].layout === entry.batches[0].layout;
      tail.push(entry);
      if (!isAlike || !fits(tail, MAX_MERGED_BYTES)) {
        tail = fits([entry], MAX_MERGED_BYTES) ? [entry] : [];
      }
    },
    async compact(): Promise<void> {
      if (tail.length < MERGE_ENTRIES || runs.length > MAX_RUNS) return;
      const old = receiptsIn(tail);
      const batches = [join(batchesIn(tail))];
      const [receipt] = await journal.commit([{ old, batches }], undefined);
      for (const { id } of old) remove(runs, id);
      append(runs, receipt!.id);
      tail = [{ batches, receipt: receipt! }];
      peeked = undefined;
      await journal.discard(old);
    },
    async load(take: Parameters<Backlog["load"]>[0]): Promise<void> {
      const entries: Entry[] = [];
      let { records, bytes } = limit();
      tail = [];
      // An id names exact bytes, so a batch that may have been sent under one is never joined.
      while (runs.length > 0 && records > 0 && !entries[0]?.batches[0].id) {
        const id: EntryId = [runs[0][0], runs[0][1]];
        const { receipt } = peeked ??= await journal.read(id);
        if (
          ((records -= receipt.records) < 0 || (bytes -= receipt.bytes) < 0) && entries.length > 0
        ) break;
        entries.push(peeked);
        peeked = undefined;
        remove(runs, id);
      }
      const batches = batchesIn(entries);
      const { seq } = backlog;
      const count = sizeOf(batches).records;
      backlog.seq += count;
      backlog.records -= count;
      take(
        seq,
        batches.length > 1 && !batches[0].id ? [join(batches)] : batches,
        receiptsIn(entries),
      );
    },
  };
  return backlog;
}
