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

/**
 * The open batch. It takes encoded records, and closes by size, by time or on request. It is a
 * class because each record passes through it, and engines inline methods better than closures.
 */
export class Batcher {
  /** Codecs write here. */
  readonly out: ByteWriter = new ByteWriter();
  /** How many records it has, and how many came before it. */
  count = 0;
  seq = 0;
  /** When its first record came. */
  openedAt = 0;
  /** A codec is running. It may be calling the user's code, which must not append a record now. */
  isEncoding = false;
  readonly #context: Context;
  readonly #parts: BatcherParts;
  readonly #ledger: Ledger;
  readonly #tuner: BatcherParts["tuner"];
  readonly #maxRecordBytes: number;
  readonly #maxBatchBytes: number;
  readonly #timer: Timer;
  #ends = new Uint32Array(256);
  /** Only the records that have a line number have an element. */
  #lineNumbers: number[] = [];
  #spans: Span[] = [];
  /** The submitter of the last span. */
  #latest: Submitter | undefined;
  /** Where the stream stood when the previous batch closed. */
  #before: ResumePoint = { taken: 0, position: undefined };
  #isOverdue = false;
  #isUrgent = false;

  constructor(context: Context, parts: BatcherParts) {
    this.#context = context;
    this.#parts = parts;
    this.#ledger = parts.ledger;
    this.#tuner = parts.tuner;
    this.#maxRecordBytes = context.limits.maxRecordBytes;
    this.#maxBatchBytes = context.limits.maxBatchBytes;
    this.#timer = new Timer(context.clock, () => (this.#isOverdue = true, this.#closeIfDue()));
    parts.changes.subscribe(this.#closeIfDue);
  }

  /** The resume point before the first record that is in no closed batch. */
  resumePoint(): ResumePoint {
    return this.count > 0
      ? this.#before
      : { ...this.#parts.resumePoint(), latest: this.#before.latest };
  }

  /**
   * Encodes `record` into the batch, and returns false if the codec skips it. `lineNumber` is 0 if
   * it has none. For a bad record it throws, and leaves the batch as it was.
   */
  append(codec: Codec, record: unknown, submitter: Submitter, lineNumber: number): boolean {
    const start = this.out.length;
    if (!this.#encode(codec, record)) return false;
    this.#ledger.accept(this.out.length - start);
    if (this.out.length > this.#maxBatchBytes) this.#overflow("bytes", submitter, lineNumber);
    // A batch with an id is retried or given up as a whole, and a send gives up first.
    else if (
      submitter !== this.#latest && this.#parts.destination.identifiesBatches &&
      (submitter.way === "send") !== (this.#latest?.way === "send")
    ) this.#overflow("manual", submitter, lineNumber);
    else this.#register(submitter, lineNumber);
    return true;
  }

  /** Counts `record` as undelivered, and returns its text. It skips and throws as `append` does. */
  turnAway(codec: Codec, record: unknown): string | undefined {
    const start = this.out.length;
    if (!this.#encode(codec, record)) return;
    const bytes = this.out.data.subarray(start, this.out.length);
    this.out.length = start;
    this.#ledger.receive("undelivered");
    return this.#textOf(bytes);
  }

  /** Closes the batch if it has reached the batch size, and returns whether it did. */
  closeIfFull(): boolean {
    if (this.count < this.#tuner.setting.batchSize) return false;
    this.close("size");
    return true;
  }

  /** Closes the batch as soon as a request slot is free, because a caller waits for it. */
  hurry(): void {
    // Calls that are made before the next microtask share the batch.
    if (!this.#isUrgent) queueMicrotask(this.#closeIfDue);
    this.#isUrgent = this.count > 0;
  }

  /** Hands back the records of submitters who have withdrawn. */
  dropWithdrawn(): void {
    if (!this.#spans.some(({ submitter }) => submitter.withdrawal)) return;
    const [batch, old, numbers] = this.#empty();
    const all = recordsOf(batch);
    const dropped = old.map(({ submitter, from }, i) => {
      const records = all.slice(from, old[i + 1]?.from);
      if (submitter.withdrawal) return records;
      for (const record of records) {
        this.out.bytes(record);
        this.#register(submitter, numbers[from++] ?? 0);
      }
    });
    if (this.count === 0) this.#stopWaiting();
    for (const [i, { submitter }] of old.entries()) {
      const records = dropped[i];
      if (records) {
        this.#ledger.abandon(records);
        submitter.undelivered(() => records.map((record) => this.#textOf(record)), undefined);
      }
      submitter.countSpan(-1);
    }
  }

  #encode(codec: Codec, record: unknown): boolean {
    const start = this.out.length;
    let appended: boolean;
    this.isEncoding = true;
    try {
      appended = codec.append(record);
      if (this.out.length - start > this.#maxRecordBytes) {
        throw new Refusal(
          `it is ${this.out.length - start} bytes, and "maxRecordBytes" is ${this.#maxRecordBytes}`,
        );
      }
    } catch (error) {
      this.out.length = start;
      this.isEncoding = this.out.coerced = false;
      throw error;
    }
    if (this.out.coerced) this.#ledger.noteCoerced();
    if (!appended) this.#ledger.receive("skipped");
    this.isEncoding = this.out.coerced = false;
    return appended;
  }

  /** Makes the bytes at the end of `out` the batch's next record. */
  #register(submitter: Submitter, lineNumber: number): void {
    const { count } = this;
    if (submitter !== this.#latest) {
      if (count === 0 && !this.#timer.isSet && !this.#isOverdue) {
        this.openedAt = this.#context.clock.now();
        this.#timer.set(this.#context.limits.flushIntervalMs);
      }
      this.#spans.push({ submitter: this.#latest = submitter, from: count });
      submitter.countSpan(1);
    }
    if (count === this.#ends.length) {
      const grown = new Uint32Array(count * 2);
      grown.set(this.#ends);
      this.#ends = grown;
    }
    this.#ends[count] = this.out.length;
    if (lineNumber !== 0) this.#lineNumbers[count] = lineNumber;
    this.count = count + 1;
  }

  /** Takes out the registered records. Any bytes after them stay, and start the next batch. */
  #empty(): [Batch, Span[], number[]] {
    const length = this.#ends[this.count - 1];
    const batch = {
      bytes: this.out.data.slice(0, length),
      ends: this.#ends.slice(0, this.count),
      id: this.#parts.destination.identifiesBatches ? newBatchId() : "",
      layout: this.#parts.destination.layout ?? "",
    };
    this.out.data.copyWithin(0, length, this.out.length);
    this.out.length -= length;
    this.#latest = undefined;
    this.count = 0;
    return [batch, this.#spans.splice(0), this.#lineNumbers.splice(0)];
  }

  #stopWaiting(): void {
    this.#timer.clear();
    this.#isOverdue = this.#isUrgent = false;
  }

  /** Closes the batch. `first` runs before `enqueue`, which reaches the user's `onEvent`. */
  close(cause: FlushCause, first?: () => void): void {
    if (this.count === 0) return first?.();
    const { seq, count, openedAt } = this;
    const [batch, spans, lineNumbers] = this.#empty();
    const fullAt = cause === "size" || cause === "bytes"
      ? this.#tuner.setting.batchSize
      : undefined;
    const closed = { seq, spans, lineNumbers, before: this.#before, openedAt, fullAt };
    this.#stopWaiting();
    this.seq += count;
    this.#before = {
      ...this.#parts.resumePoint(),
      latest: this.#parts.destination.checkpointRecord && recordAt(batch, count - 1).slice(),
    };
    first?.();
    this.#parts.enqueue(batch, closed, cause);
  }

  readonly #closeIfDue = (): void => {
    if (this.#isUrgent && this.#parts.mayLeave(true)) this.close("manual");
    else if (this.#isOverdue && this.#parts.mayLeave(false)) this.close("time");
  };

  /** Starts a new batch with the record that ends `out`. */
  #overflow(cause: FlushCause, submitter: Submitter, lineNumber: number): void {
    this.close(cause, () => this.#register(submitter, lineNumber));
  }

  #textOf(record: Uint8Array): string {
    return this.#parts.destination.textOf(record, this.#parts.destination.layout ?? "");
  }
}
