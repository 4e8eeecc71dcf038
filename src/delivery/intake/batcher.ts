import { type Batch, recordAt } from "../../base/batch.ts";
import { ByteWriter } from "../../base/bytes.ts";
import { Timer } from "../../base/async/clock.ts";
import type { Codec } from "../../base/codec.ts";
import { Refusal } from "../../base/refusal.ts";
import type { Destination } from "../destination.ts";
import type { FlushCause } from "../events.ts";
import type { Context } from "../lifecycle.ts";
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
  /** Whether closing the batch now would only make it wait behind others. */
  readonly isBackedUp: () => boolean;
  /** Takes each batch that closes. */
  readonly enqueue: (batch: Batch, closed: ClosedBatch, cause: FlushCause) => void;
}

/** The open batch: it takes encoded records, and closes by size, by time or on request. */
export class Batcher {
  /** Codecs write here. */
  readonly out = new ByteWriter();
  readonly #context: Context;
  readonly #parts: BatcherParts;
  readonly #timer: Timer;
  #count = 0;
  #seq = 0;
  #openedAt = 0;
  #ends = new Uint32Array(256);
  #lineNumbers: Uint32Array | undefined;
  #spans: Span[] = [];
  /** The submitter of the last span. */
  #submitter: Submitter | undefined;
  /** Where the stream stood when the previous batch closed. */
  #before: ResumePoint = { taken: 0, position: undefined };

  constructor(context: Context, parts: BatcherParts) {
    this.#context = context;
    this.#parts = parts;
    this.#timer = new Timer(context.clock, () => {
      if (parts.isBackedUp()) this.#timer.set(context.limits.flushIntervalMs + 1);
      else this.close("time");
    });
  }

  /** How many records it has. */
  get count(): number {
    return this.#count;
  }

  /** How many records came before it. */
  get seq(): number {
    return this.#seq;
  }

  /** When its first record came. */
  get openedAt(): number {
    return this.#openedAt;
  }

  /** The resume point before the first record that is in no closed batch. */
  get resumePoint(): ResumePoint {
    if (this.#count > 0) return this.#before;
    return { ...this.#parts.resumePoint(), latest: this.#before.latest };
  }

  /**
   * Encodes `record` into the batch, and returns false if the codec skips it. `lineNumber` is 0 if
   * it has none. For a bad record it throws, and leaves the batch as it was.
   */
  append(codec: Codec, record: unknown, submitter: Submitter, lineNumber: number): boolean {
    const { out } = this;
    const start = out.length;
    if (!this.#encode(codec, record)) return false;
    this.#parts.ledger.accept(out.length - start);
    const overflows = out.length > this.#context.limits.maxBatchBytes;
    const closed = overflows ? this.#cut("bytes") : undefined;
    this.#register(submitter, lineNumber);
    closed?.();
    return true;
  }

  /** Counts `record` as undelivered, and returns its text. It skips and throws as `append` does. */
  turnAway(codec: Codec, record: unknown): string | undefined {
    const { out } = this;
    const start = out.length;
    if (!this.#encode(codec, record)) return;
    const bytes = out.data.subarray(start, out.length);
    out.length = start;
    this.#parts.ledger.receive("undelivered");
    return this.#textOf(bytes);
  }

  /** Closes the batch if it has reached the batch size, and returns whether it did. */
  closeIfFull(): boolean {
    if (this.#count < this.#parts.tuner.setting.batchSize) return false;
    this.close("size");
    return true;
  }

  close(cause: FlushCause): void {
    this.#cut(cause)?.();
  }

  /** Hands back the records of submitters who have withdrawn. */
  dropWithdrawn(): void {
    if (!this.#spans.some(({ submitter }) => submitter.isWithdrawn)) return;
    const { batch, spans, lineNumbers } = this.#empty();
    const openedAt = this.#openedAt;
    for (const [at, { submitter, from }] of spans.entries()) {
      const dropped: Uint8Array[] = [];
      for (let i = from; i < (spans[at + 1]?.from ?? batch.ends.length); i++) {
        const record = recordAt(batch, i);
        if (submitter.isWithdrawn) {
          dropped.push(record);
          this.#parts.ledger.move({ records: 1, bytes: record.length }, "pending", "undelivered");
        } else {
          this.out.bytes(record);
          this.#register(submitter, lineNumbers?.[i] ?? 0);
        }
      }
      const texts = (): string[] => dropped.map((record) => this.#textOf(record));
      if (dropped.length > 0) submitter.undelivered(texts, undefined);
      submitter.spanSettled();
    }
    this.#openedAt = openedAt;
    if (this.#count === 0) this.#timer.clear();
  }

  #encode(codec: Codec, record: unknown): boolean {
    const { out } = this;
    const { ledger } = this.#parts;
    const { maxRecordBytes } = this.#context.limits;
    const start = out.length;
    try {
      const appended = codec.append(record);
      if (out.length - start > maxRecordBytes) {
        throw new Refusal(
          `it is ${out.length - start} bytes, and "maxRecordBytes" is ${maxRecordBytes}`,
        );
      }
      if (out.coerced) ledger.noteCoerced();
      if (!appended) ledger.receive("skipped");
      return appended;
    } catch (error) {
      out.length = start;
      throw error;
    } finally {
      out.coerced = false;
    }
  }

  /** Makes the bytes at the end of `out` the batch's next record. */
  #register(submitter: Submitter, lineNumber: number): void {
    const count = this.#count;
    if (submitter !== this.#submitter) this.#openSpan(submitter);
    if (count === this.#ends.length) this.#ends = doubled(this.#ends);
    this.#ends[count] = this.out.length;
    if (lineNumber !== 0) {
      let numbers = this.#lineNumbers ?? new Uint32Array(16);
      while (count >= numbers.length) numbers = doubled(numbers);
      numbers[count] = lineNumber;
      this.#lineNumbers = numbers;
    }
    this.#count = count + 1;
  }

  #openSpan(submitter: Submitter): void {
    if (this.#count === 0) {
      this.#openedAt = this.#context.clock.now();
      this.#timer.set(this.#context.limits.flushIntervalMs);
    }
    this.#submitter = submitter;
    this.#spans.push({ submitter, from: this.#count });
    submitter.spanOpened();
  }

  /**
   * Closes the batch, and returns the function that passes it on. That function reaches the user's
   * `onEvent`, so it is called only once `out` holds nothing but registered records.
   */
  #cut(cause: FlushCause): (() => void) | undefined {
    if (this.#count === 0) return;
    const { destination, tuner, resumePoint, enqueue } = this.#parts;
    const { batch, spans, lineNumbers } = this.#empty();
    const closed: ClosedBatch = {
      seq: this.#seq,
      spans,
      lineNumbers,
      before: this.#before,
      openedAt: this.#openedAt,
      fullAt: cause === "size" || cause === "bytes" ? tuner.setting.batchSize : undefined,
    };
    this.#timer.clear();
    this.#seq += batch.ends.length;
    const latest = destination.checkpointRecord && recordAt(batch, batch.ends.length - 1).slice();
    this.#before = { ...resumePoint(), latest };
    return () => enqueue(batch, closed, cause);
  }

  /** Takes out the registered records. Any bytes after them stay, and start the next batch. */
  #empty(): { batch: Batch; spans: Span[]; lineNumbers: Uint32Array | undefined } {
    const { out } = this;
    const { identifiesBatches, layout = "" } = this.#parts.destination;
    const length = this.#ends[this.#count - 1];
    const batch = {
      bytes: out.data.slice(0, length),
      ends: this.#ends.slice(0, this.#count),
      id: identifiesBatches ? newBatchId() : "",
      layout,
    };
    const taken = { batch, spans: this.#spans, lineNumbers: this.#lineNumbers };
    out.data.copyWithin(0, length, out.length);
    out.length -= length;
    this.#spans = [];
    this.#submitter = this.#lineNumbers = undefined;
    this.#count = 0;
    return taken;
  }

  #textOf(record: Uint8Array): string {
    const { destination } = this.#parts;
    return destination.textOf(record, destination.layout ?? "");
  }
}

function doubled(numbers: Uint32Array): Uint32Array<ArrayBuffer> {
  const grown = new Uint32Array(numbers.length * 2);
  grown.set(numbers);
  return grown;
}
