import type { Codec, Rejection } from "../../base/codec.ts";
import { messageOf, shorten } from "../../base/messages.ts";
import { anyOf, Notifier, until } from "../../base/async/notifier.ts";
import { DeliveryError } from "../error.ts";
import type { Context } from "../lifecycle.ts";
import type { DeliveryOptions } from "../options.ts";
import { Feed, type FeedOwner, type Intake } from "./feed.ts";
import { pipesSeeErrors } from "./pipe_errors.ts";
import { PositionTracker } from "./position.ts";

/** What the stream works with. */
export interface StreamParts {
  readonly intake: Intake;
  readonly codec: Codec;
  readonly options: Pick<DeliveryOptions<never>, "shouldFlush" | "checkpoint">;
  /** The user's `onReject`, if there is one. */
  readonly onReject: ((rejection: Rejection) => Promise<unknown>) | undefined;
  /** Is called after each chunk, since there may be a new position to commit. */
  readonly onProgress: (() => void) | undefined;
  /** Makes every retry budget finite. */
  readonly beginClosing: () => void;
  /** Delivers what the sink has, and then ends it: with `failure`, if one is given. */
  readonly close: (failure?: { cause: unknown }) => Promise<void>;
  /** Ends the sink at once. With `hold`, what is pending goes to the store. */
  readonly stop: (cause: unknown, hold?: boolean) => void;
}

/** The sink's `WritableStream`, and what each of its calls does. Its failure ends the sink. */
export class StreamIntake implements FeedOwner {
  readonly way = "stream";
  readonly isWithdrawn = false;
  readonly stream: WritableStream<unknown>;
  readonly position: PositionTracker;
  readonly afterRecord: FeedOwner["afterRecord"];
  readonly afterChunk: FeedOwner["afterChunk"];
  readonly #context: Context;
  readonly #parts: StreamParts;
  readonly #feed: Feed;
  /** Fires when a chunk has been taken. */
  readonly #progress = new Notifier();
  #controller: WritableStreamDefaultController | undefined;
  /** How many chunks were given to the stream, and how many of them are fully taken. */
  #given = 0;
  #taken = 0;
  /** The chunks that wait in the stream's own queue, by their number. */
  readonly #queued = new Map<number, unknown>();
  #openSpans = 0;
  readonly #undelivered: string[] = [];
  readonly #rejected: Rejection[] = [];
  /** The latest call of `onReject`. The calls run one at a time. */
  #rejecting: Promise<boolean> = Promise.resolve(true);
  /** Why the stream is ending although delivery could go on. */
  #ending: { cause: unknown } | undefined;
  /** A call of the stream is under way, or has already reported the end. */
  #busy = false;

  constructor(context: Context, parts: StreamParts) {
    const { intake, codec, options: { shouldFlush, checkpoint }, onProgress, stop } = parts;
    this.#context = context;
    this.#parts = parts;
    this.#feed = new Feed(intake, this, codec);
    this.position = new PositionTracker(this.#feed, checkpoint?.position, stop);
    this.afterRecord = shouldFlush && ((record) => this.#askToFlush(record));
    this.afterChunk = onProgress && (() => (this.position.update(), onProgress()));
    this.stream = new WritableStream<unknown>({
      start: (controller) => {
        this.#controller = controller;
        // An abort waits for the write under way, so that write must end in time.
        controller.signal?.addEventListener("abort", parts.beginClosing);
      },
      write: (chunk) => this.#write(chunk),
      close: () => this.#close(),
      abort: (reason) => this.#abort(reason),
    }, {
      // With room for only one chunk, a pipe reads none that a failure would strand.
      highWaterMark: 1,
      // This is the only call that a stream makes at the moment when it is given a chunk.
      size: (chunk) => (this.#announce(chunk), 1),
    });
    const { status } = context;
    until(status.changed, () => status.phase === "stopped").then(() => this.#wakeQuietPipe());
  }

  /** Whether anything was, or is being, piped to it. */
  get inUse(): boolean {
    return this.#given > 0 || this.stream.locked;
  }

  /** Whether any of its records is neither settled nor held. */
  get hasPending(): boolean {
    return this.#openSpans > 0;
  }

  spanOpened(): void {
    this.#openSpans++;
  }

  spanSettled(): void {
    this.#openSpans--;
  }

  undelivered(texts: () => string[]): void {
    for (const text of texts()) this.#undelivered.push(text);
  }

  reject(rejection: Rejection): Promise<boolean> {
    const { onReject } = this.#parts;
    return this.#rejecting = this.#rejecting.then(async () => {
      try {
        if (!onReject) throw unhandledRejection(rejection);
        await onReject(rejection);
        return true;
      } catch (error) {
        this.#end(error);
        this.#rejected.push(rejection);
        return false;
      }
    });
  }

  /** Resolves once the chunks given so far are in a batch. Returns nothing if they already are. */
  caughtUp(): Promise<unknown> | undefined {
    const { status } = this.#context;
    const given = this.#given;
    const isDone = (): boolean => this.#taken >= given || status.phase === "stopped";
    return isDone() ? undefined : until(anyOf(this.#progress, status.changed), isDone);
  }

  /** Tells the position tracker where a stream of bytes resumes, unless the stream has begun. */
  restored(position: unknown): void {
    if (this.#given === 0 && typeof position === "number") this.position.startAt(position);
  }

  /** If the sink has failed, this throws its error once every record is accounted for. */
  async throwIfFailed(): Promise<void> {
    const { status } = this.#context;
    if (!status.failure && !this.#ending) return;
    await until(status.changed, () => status.phase === "stopped");
    throw this.errorFor();
  }

  /** An error that carries every record which the stream could not deliver. */
  errorFor(cause = (this.#ending ?? this.#context.status.failure)?.cause): DeliveryError {
    const { failure } = this.#context.status;
    const error = new DeliveryError(cause, {
      undelivered: this.#undelivered,
      rejected: this.#rejected,
      pointsHeld: this.#parts.intake.ledger.counts.held,
    });
    if (failure && failure.cause !== cause) {
      error.message += `. The sink failed too: ${messageOf(failure.cause)}`;
    }
    return error;
  }

  #announce(chunk: unknown): void {
    if (this.#given > this.#taken) this.#queued.set(this.#given, chunk);
    this.#given++;
  }

  #write(chunk: unknown): Promise<void> | undefined {
    if (this.#queued.size > 0) this.#queued.delete(this.#taken);
    let wait: Promise<void> | undefined;
    try {
      wait = this.#feed.write(chunk);
    } catch (error) {
      wait = Promise.reject(error);
    }
    if (wait || this.#context.status.phase !== "running") return this.#finishWrite(wait);
    this.#taken++;
    this.#progress.notify();
    return undefined;
  }

  async #finishWrite(wait: Promise<void> | undefined): Promise<void> {
    const { status } = this.#context;
    this.#busy = true;
    try {
      await wait;
      // The stream drops its queue when it errors, so those chunks are handed back now.
      if (status.hasReached("stopping") || this.#ending) {
        for (const chunk of this.#queued.values()) await this.#feed.write(chunk);
      }
    } catch (error) {
      this.#end(error);
    }
    await this.throwIfFailed();
    this.#busy = false;
    this.#taken++;
    this.#progress.notify();
  }

  async #close(): Promise<void> {
    this.#busy = true;
    this.#parts.beginClosing();
    try {
      await this.#feed.finish();
    } catch (error) {
      this.#end(error);
    }
    await this.#parts.close();
    await this.throwIfFailed();
  }

  /** The source has failed. Its own error surfaces, unless records would be lost with it. */
  async #abort(reason: unknown): Promise<void> {
    this.#busy = true;
    await this.#parts.close();
    if (this.#undelivered.length + this.#rejected.length > 0) throw this.errorFor(reason);
  }

  #askToFlush(record: unknown): void {
    const { intake: { batcher }, options, stop } = this.#parts;
    const ageMs = this.#context.clock.now() - batcher.openedAt;
    const batch = {
      points: batcher.count,
      bytes: batcher.out.length,
      ageMs,
      record: record as never,
    };
    try {
      if (options.shouldFlush!(batch)) batcher.close("manual");
    } catch (error) {
      stop(error, true);
    }
  }

  /** Delivers what has been taken, and then fails with `cause`. */
  #end(cause: unknown): void {
    if (!this.#ending) this.#parts.close(this.#ending = { cause });
  }

  /**
   * Only a throw reaches the caller on every runtime, so a failure is thrown from the next call.
   * If the source is quiet there is no next call, and the stream has to be errored.
   */
  async #wakeQuietPipe(): Promise<void> {
    const { status, clock } = this.#context;
    if (!status.failure || this.#busy || !await pipesSeeErrors()) return;
    // Once the microtasks have run, no chunk is on its way from the source.
    clock.after(0, () => this.#busy || this.#controller?.error(this.errorFor()));
  }
}

function unhandledRejection({ lineNumber, reason, line, record }: Rejection): Error {
  const what = lineNumber && record === undefined ? `Line ${lineNumber}` : "A record";
  const shown = line && ` (${shorten(line, 200)})`;
  return new Error(
    `${what} is refused: ${reason}${shown}. Give "onReject" to go on past such records`,
  );
}
