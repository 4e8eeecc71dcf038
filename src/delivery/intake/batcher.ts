import { Timer } from "../../base/async/clock.ts";
import type { Changes } from "../../base/async/notifier.ts";
import { type Batch, recordAt, recordsOf } from "../../base/batch.ts";
import { ByteWriter } from "../../base/bytes.ts";
import type { Codec } from "../../base/codec.ts";
import { Refusal } from "../../base/refusal.ts";
import type { Context } from "../context.ts";
import type { Destination } from "../destination.ts";
import type { FlushCause } from "../events.ts";
import {
  type ClosedBatch,
  newBatchId,
  type ResumePoint,
  type Span,
  type Submitter,
} from "../queue/job.ts";
import type { Ledger } from "../queue/ledger.ts";

/** What the batcher works with. */
export interface BatcherParts {
  readonly destination: Pick<
    Destination,
    "identifiesBatches" | "layout" | "textOf" | "checkpointRecord"
  >;
  readonly ledger: Ledger;
  readonly tuner: { readonly setting: { readonly batchSize: number } };
  /** Where the stream stands now. */
  readonly resumePoint: () => ResumePoint;
  /** Whether a batch that is due gains anything by closing now. If not, it takes more records. */
  readonly mayLeave: (isUrgent: boolean) => boolean;
  /** Fires when `mayLeave` may answer differently. */
  readonly changes: Changes;
  /** Takes each batch that closes. */
  readonly enqueue: (batch: Batch, closed: ClosedBatch, cause: FlushCause) => void;
}

/** The open batch. It takes encoded records, and closes by size, by time or on request. */
export interface Batcher {
  /** Codecs write here. */
  readonly out: ByteWriter;
  /** How many records it has, and how many came before it. */
  readonly count: number;
  readonly seq: number;
  /** When its first record came. */
  readonly openedAt: number;
  /** A codec is running. It may be calling the user's code, which must not append a record now. */
  readonly isEncoding: boolean;
  /** The resume point before the first record that is in no closed batch. */
  resumePoint(): ResumePoint;
  /**
   * Encodes `record` into the batch, and returns false if the codec skips it. `lineNumber` is 0 if
   * it has none. For a bad record it throws, and leaves the batch as it was.
   */
  append(codec: Codec, record: unknown, submitter: Submitter, lineNumber: number): boolean;
  /** Counts `record` as undelivered, and returns its text. It skips and throws as `append` does. */
  turnAway(codec: Codec, record: unknown): string | undefined;
  /** Closes the batch if it has reached the batch size, and returns whether it did. */
  closeIfFull(): boolean;
  close(cause: FlushCause): void;
  /** Closes the batch as soon as a request slot is free, because a caller waits for it. */
  hurry(): void;
  /** Hands back the records of submitters who have withdrawn. */
  dropWithdrawn(): void;
}

export function createBatcher(
  { clock, limits }: Context,
  { destination, ledger, tuner, resumePoint, mayLeave, changes, enqueue }: BatcherParts,
): Batcher {
  const { maxRecordBytes, maxBatchBytes } = limits;
  const out = new ByteWriter();
  const timer = new Timer(clock, () => (isOverdue = true, closeIfDue()));
  let ends = new Uint32Array(256);
  /** Only the records that have a line number have an element. */
  let lineNumbers: number[] = [];
  let spans: Span[] = [];
  /** The submitter of the last span. */
  let latest: Submitter | undefined;
  /** Where the stream stood when the previous batch closed. */
  let before: ResumePoint = { taken: 0, position: undefined };
  let isOverdue = false;
  let isUrgent = false;

  const textOf = (record: Uint8Array): string =>
    destination.textOf(record, destination.layout ?? "");

  function encode(codec: Codec, record: unknown): boolean {
    const start = out.length;
    let appended: boolean;
    batcher.isEncoding = true;
    try {
      appended = codec.append(record);
      if (out.length - start > maxRecordBytes) {
        throw new Refusal(
          `it is ${out.length - start} bytes, and "maxRecordBytes" is ${maxRecordBytes}`,
        );
      }
    } catch (error) {
      out.length = start;
      batcher.isEncoding = out.coerced = false;
      throw error;
    }
    if (out.coerced) ledger.noteCoerced();
    if (!appended) ledger.receive("skipped");
    batcher.isEncoding = out.coerced = false;
    return appended;
  }

  /** Makes the bytes at the end of `out` the batch's next record. */
  function register(submitter: Submitter, lineNumber: number): void {
    const { count } = batcher;
    if (submitter !== latest) {
      if (count === 0 && !timer.isSet && !isOverdue) {
        batcher.openedAt = clock.now();
        timer.set(limits.flushIntervalMs);
      }
      spans.push({ submitter: latest = submitter, from: count });
      submitter.countSpan(1);
    }
    if (count === ends.length) {
      const grown = new Uint32Array(count * 2);
      grown.set(ends);
      ends = grown;
    }
    ends[count] = out.length;
    if (lineNumber !== 0) lineNumbers[count] = lineNumber;
    batcher.count = count + 1;
  }

  /** Takes out the registered records. Any bytes after them stay, and start the next batch. */
  function empty(): [Batch, Span[], number[]] {
    const length = ends[batcher.count - 1];
    const batch = {
      bytes: out.data.slice(0, length),
      ends: ends.slice(0, batcher.count),
      id: destination.identifiesBatches ? newBatchId() : "",
      layout: destination.layout ?? "",
    };
    const taken: ReturnType<typeof empty> = [batch, spans, lineNumbers];
    out.data.copyWithin(0, length, out.length);
    out.length -= length;
    spans = [];
    lineNumbers = [];
    latest = undefined;
    batcher.count = 0;
    return taken;
  }

  function stopWaiting(): void {
    timer.clear();
    isOverdue = isUrgent = false;
  }

  /** Closes the batch. `first` runs before `enqueue`, which reaches the user's `onEvent`. */
  function close(cause: FlushCause, first?: () => void): void {
    if (batcher.count === 0) return first?.();
    const { seq, count, openedAt } = batcher;
    const [batch, spans, lineNumbers] = empty();
    const fullAt = cause === "size" || cause === "bytes" ? tuner.setting.batchSize : undefined;
    const closed = { seq, spans, lineNumbers, before, openedAt, fullAt };
    stopWaiting();
    batcher.seq += count;
    before = {
      ...resumePoint(),
      latest: destination.checkpointRecord && recordAt(batch, count - 1).slice(),
    };
    first?.();
    enqueue(batch, closed, cause);
  }

  function closeIfDue(): void {
    if (isUrgent && mayLeave(true)) close("manual");
    else if (isOverdue && mayLeave(false)) close("time");
  }

  /** Starts a new batch with the record that ends `out`. */
  function overflow(cause: FlushCause, submitter: Submitter, lineNumber: number): void {
    close(cause, () => register(submitter, lineNumber));
  }

  const batcher: { -readonly [K in keyof Batcher]: Batcher[K] } = {
    out,
    count: 0,
    seq: 0,
    openedAt: 0,
    isEncoding: false,
    close,
    resumePoint: () => batcher.count > 0 ? before : { ...resumePoint(), latest: before.latest },
    append(codec, record, submitter, lineNumber) {
      const start = out.length;
      if (!encode(codec, record)) return false;
      ledger.accept(out.length - start);
      if (out.length > maxBatchBytes) overflow("bytes", submitter, lineNumber);
      // A batch with an id is retried or given up as a whole, and a send gives up first.
      else if (
        submitter !== latest && destination.identifiesBatches &&
        (submitter.way === "send") !== (latest?.way === "send")
      ) overflow("manual", submitter, lineNumber);
      else register(submitter, lineNumber);
      return true;
    },
    turnAway(codec, record) {
      const start = out.length;
      if (!encode(codec, record)) return;
      const bytes = out.data.subarray(start, out.length);
      out.length = start;
      ledger.receive("undelivered");
      return textOf(bytes);
    },
    closeIfFull() {
      if (batcher.count < tuner.setting.batchSize) return false;
      close("size");
      return true;
    },
    hurry() {
      // Calls that are made before the next microtask share the batch.
      if (!isUrgent) queueMicrotask(closeIfDue);
      isUrgent = batcher.count > 0;
    },
    dropWithdrawn() {
      if (!spans.some(({ submitter }) => submitter.withdrawal)) return;
      const [batch, old, numbers] = empty();
      const all = recordsOf(batch);
      const dropped = old.map(({ submitter, from }, i) => {
        const records = all.slice(from, old[i + 1]?.from);
        if (submitter.withdrawal) return records;
        for (const record of records) {
          out.bytes(record);
          register(submitter, numbers[from++] ?? 0);
        }
      });
      if (batcher.count === 0) stopWaiting();
      for (const [i, { submitter }] of old.entries()) {
        const records = dropped[i];
        if (records) {
          ledger.abandon(records);
          submitter.undelivered(() => records.map(textOf), undefined);
        }
        submitter.countSpan(-1);
      }
    },
  };
  changes(closeIfDue);
  return batcher;
}
