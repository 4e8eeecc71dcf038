import { type Clock, type Defer, Timer } from "../../base/async/clock.ts";
import { type Batch, recordAt, recordsOf } from "../../base/batch.ts";
import type { ByteWriter } from "../../base/bytes.ts";
import type { Codec } from "../../base/codec.ts";
import { Refusal } from "../../base/refusal.ts";
import type { Callbacks } from "../callbacks.ts";
import type { Destination } from "../destination.ts";
import type { FlushCause } from "../events.ts";
import type { Limits } from "../limits.ts";
import type { Meter } from "../metrics/meter.ts";
import { isHeld, newBatchId, type ResumePoint, type Submitter } from "../queue/job.ts";
import type { Ledger } from "../queue/ledger.ts";
import type { Order } from "../queue/order.ts";
import type { Queue } from "../queue/queue.ts";
import type { Tuning } from "../transport/tuner.ts";
import type { Backpressure } from "./backpressure.ts";
import { OpenBatch } from "./open_batch.ts";
import type { SourcePosition } from "./source_position.ts";

/** What the batcher works with. */
export interface BatcherParts {
  readonly destination: Pick<
    Destination,
    "identifiesBatches" | "layout" | "textOf" | "checkpointRecord"
  >;
  readonly limits: Limits;
  readonly clock: Clock;
  readonly callbacks: Pick<Callbacks, "emit">;
  readonly ledger: Ledger;
  readonly queue: Queue;
  readonly order: Order;
  readonly tuner: Pick<Tuning, "setting">;
  readonly meter: Meter;
  readonly backpressure: Backpressure;
  readonly position: SourcePosition;
  /** Callers who come before it runs its task share a batch with one who is waiting. */
  readonly afterOtherCalls: Defer;
}

/** Encodes records into the open batch, and makes a job of that by size, by time or on request. */
export class Batcher {
  readonly #parts: BatcherParts;
  readonly #open = new OpenBatch();
  /** Codecs write here. */
  readonly out: ByteWriter = this.#open.out;
  readonly #flushTimer: Timer;
  #seq = 0;
  #openedAt = 0;
  /** Where the stream stood before the batch's first record. */
  #before: ResumePoint = { taken: 0, position: undefined };
  #isEncoding = false;
  #isOverdue = false;
  #isUrgent = false;

  constructor(parts: BatcherParts) {
    this.#parts = parts;
    this.#flushTimer = new Timer(parts.clock, () => {
      this.#isOverdue = true;
      this.#closeIfDue();
    });
    parts.queue.changes.subscribe(() => this.#closeIfDue());
  }

  /** How many records the open batch has. */
  get count(): number {
    return this.#open.count;
  }

  /** How many records came before the open batch. */
  get seq(): number {
    return this.#seq;
  }

  /** The `seq` of the first job in memory, or else that of the open batch. */
  get oldestSeq(): number {
    return this.#parts.queue.jobs[0]?.seq ?? this.#seq;
  }

  /** When the open batch got its first record. */
  get openedAt(): number {
    return this.#openedAt;
  }

  /** The user's code may be running in the middle of a record, and must not append another now. */
  get isEncoding(): boolean {
    return this.#isEncoding;
  }

  /** The resume point before the first record that is in no job. */
  resumePoint(): ResumePoint {
    if (this.count === 0) this.#notePosition(this.#before.latest);
    return this.#before;
  }

  /**
   * Encodes `record` into the batch, and returns false if the codec skips it. `lineNumber` is 0 if
   * it has none. For a bad record it throws, and leaves the batch as it was.
   */
  append(codec: Codec, record: unknown, submitter: Submitter, lineNumber: number): boolean {
    const start = this.out.length;
    if (!this.#encode(codec, record)) return false;
    this.#parts.ledger.accept(this.out.length - start);
    const cause = this.#causeToCloseBefore(submitter);
    if (cause === undefined) this.#register(submitter, lineNumber);
    else {
      const closed = this.#seal(cause);
      // This comes before the event, in which the user's code may add records.
      this.#register(submitter, lineNumber);
      this.#announce(closed, cause);
    }
    return true;
  }

  /** Counts `record` as undelivered, and returns its text. It skips and throws as `append` does. */
  turnAway(codec: Codec, record: unknown): string | undefined {
    const start = this.out.length;
    if (!this.#encode(codec, record)) return undefined;
    const text = this.#textOf(this.out.data.subarray(start, this.out.length));
    this.out.length = start;
    this.#parts.ledger.receive("undelivered");
    return text;
  }

  /** Closes the batch, unless it is empty. */
  close(cause: FlushCause): void {
    if (this.count > 0) this.#announce(this.#seal(cause), cause);
  }

  /** Closes the batch if it has reached the batch size, and returns whether it did. */
  closeIfFull(): boolean {
    if (this.#open.count < this.#parts.tuner.setting.batchSize) return false;
    this.close("size");
    return true;
  }

  /** Closes the batch as soon as a request slot is free, because a caller waits for it. */
  hurry(): void {
    if (!this.#isUrgent) this.#parts.afterOtherCalls(() => this.#closeIfDue());
    this.#isUrgent = this.count > 0;
  }

  /** Hands back the records of submitters who have withdrawn. */
  dropWithdrawn(): void {
    if (!this.#open.spans.some(({ submitter }) => submitter.withdrawal)) return;
    const { bytes, ends, spans, lineNumbers } = this.#open.take();
    const records = recordsOf({ bytes, ends });
    const owned = spans.map(({ submitter, from }, i) => (
      { submitter, from, own: records.slice(from, spans[i + 1]?.from) }
    ));
    const withdrawn = owned.filter(({ submitter }) => submitter.withdrawal);
    for (const { submitter, from, own } of owned) {
      if (submitter.withdrawal) continue;
      for (const [i, record] of own.entries()) {
        this.out.bytes(record);
        this.#open.register(submitter, lineNumbers[from + i] ?? 0);
      }
    }
    if (this.count === 0) this.#stopWaiting();
    for (const { submitter, own } of withdrawn) {
      this.#parts.ledger.abandon(own);
      submitter.undelivered(() => own.map((record) => this.#textOf(record)), undefined);
    }
    for (const { submitter } of spans) submitter.countSpan(-1);
  }

  #encode(codec: Codec, record: unknown): boolean {
    const { out } = this;
    const { ledger, limits: { maxRecordBytes } } = this.#parts;
    const start = out.length;
    this.#isEncoding = true;
    try {
      const isAppended = codec.append(record);
      const bytes = out.length - start;
      if (bytes > maxRecordBytes) {
        const why = `it is ${bytes} bytes, and "maxRecordBytes" is ${maxRecordBytes}. Shorten it`;
        throw new Refusal(why, "too-large");
      }
      if (out.coerced) ledger.noteCoerced();
      if (!isAppended) ledger.receive("skipped");
      return isAppended;
    } catch (error) {
      out.length = start;
      throw error;
    } finally {
      this.#isEncoding = false;
      out.coerced = false;
    }
  }

  /** Why the record that ends `out` has to start a new batch, if it has to. */
  #causeToCloseBefore(submitter: Submitter): FlushCause | undefined {
    const { latest } = this.#open;
    if (latest === undefined) return undefined;
    if (this.out.length > this.#parts.limits.maxBatchBytes) return "bytes";
    if (submitter === latest || !this.#parts.destination.identifiesBatches) return undefined;
    // A batch with an id is retried or given up as a whole, and a send gives up first.
    return (submitter.way === "send") === (latest.way === "send") ? undefined : "manual";
  }

  #register(submitter: Submitter, lineNumber: number): void {
    if (this.#open.count === 0) {
      this.#openedAt = this.#parts.clock.now();
      this.#flushTimer.set(this.#parts.limits.flushIntervalMs);
    }
    this.#open.register(submitter, lineNumber);
  }

  /** Makes a job of the registered records. */
  #seal(cause: FlushCause): Batch {
    const { destination, ledger, queue, order, tuner, backpressure } = this.#parts;
    const { bytes, ends, spans, lineNumbers } = this.#open.take();
    const id = destination.identifiesBatches ? newBatchId() : "";
    const batch = { bytes, ends, id, layout: destination.layout ?? "" };
    const { batchSize, inFlight } = tuner.setting;
    const hadToQueue = queue.jobs.length >= inFlight;
    // Held records may be in the store alone, so any of them may be older than the first job.
    const oldest = ledger.counts.held > 0 ? -Infinity : this.oldestSeq;
    const { parts, after } = order.place(batch, this.#seq, oldest);
    queue.push({
      seq: this.#seq,
      before: this.#before,
      openedAt: this.#openedAt,
      fullAt: cause === "size" || cause === "bytes" ? batchSize : undefined,
      spans,
      lineNumbers,
      parts,
      after,
      hadToQueue,
    });
    backpressure.batchClosed(hadToQueue ? bytes.length : 0);
    this.#seq += ends.length;
    this.#stopWaiting();
    this.#notePosition(destination.checkpointRecord && recordAt(batch, ends.length - 1).slice());
    return batch;
  }

  #announce({ bytes, ends }: Batch, cause: FlushCause): void {
    const { meter, callbacks } = this.#parts;
    meter.batchClosed(cause, ends.length, bytes.length);
    callbacks.emit({ type: "flush", cause, points: ends.length, bytes: bytes.length });
  }

  /** Notes where the stream stands, which may call the user's function. */
  #notePosition(latest: Uint8Array | undefined): void {
    this.#isEncoding = true;
    const { taken, position } = this.#parts.position.resumePoint();
    this.#isEncoding = false;
    this.#before = { taken, position, latest };
  }

  #stopWaiting(): void {
    this.#flushTimer.clear();
    this.#isOverdue = false;
    this.#isUrgent = false;
  }

  /** A batch that is due takes more records for as long as closing it would gain nothing. */
  #closeIfDue(): void {
    if (!this.#isUrgent && !this.#isOverdue) return;
    const { ledger, queue: { jobs }, tuner } = this.#parts;
    const last = jobs.at(-1);
    const wouldBeNext = !last || last.state !== "waiting" || isHeld(last);
    // In an outage, a caller waits for the store and not for a slot.
    const canServeCaller = jobs.length < tuner.setting.inFlight ||
      (wouldBeNext && ledger.counts.held > 0);
    if (this.#isUrgent && canServeCaller) this.close("manual");
    else if (this.#isOverdue && wouldBeNext) this.close("time");
  }

  #textOf(record: Uint8Array): string {
    const { destination } = this.#parts;
    return destination.textOf(record, destination.layout ?? "");
  }
}
