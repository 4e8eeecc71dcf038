import { anyOf, until } from "../../../base/async/notifier.ts";
import type { Rejection } from "../../../base/codec.ts";
import type { StreamWayIn, Submitters } from "../submitters.ts";
import { ChunkCounter } from "./chunk_counter.ts";
import { pipesSeeErrors } from "./pipe_errors.ts";
import { StreamSubmitter, type StreamSubmitterParts } from "./stream_submitter.ts";

/** What the stream works with. */
export interface StreamParts extends StreamSubmitterParts {
  readonly submitters: Submitters;
}

/** The way in for a pipe: the sink's `WritableStream`. Its close or its failure ends the sink. */
export class StreamWay implements StreamWayIn {
  readonly writable: WritableStream<unknown>;
  readonly #parts: StreamParts;
  readonly #submitter: StreamSubmitter;
  readonly #chunks = new ChunkCounter();
  /** A call of the stream is under way, or has already reported the end. */
  #isCalled = false;

  constructor(parts: StreamParts) {
    this.#parts = parts;
    this.#submitter = new StreamSubmitter(parts);
    this.writable = new WritableStream<unknown>({
      start: (controller) => this.#start(controller),
      write: (chunk) => this.#write(chunk),
      close: () => {
        this.#chunks.forgetRest();
        return this.close();
      },
      abort: (reason) => this.#abort(reason),
    }, {
      // With room for only one chunk, a pipe reads none that a failure would strand.
      highWaterMark: 1,
      // This is the only call that a stream makes at the moment when it is given a chunk.
      size: (chunk) => {
        this.#chunks.give(chunk);
        return 1;
      },
    });
    parts.submitters.joinStream(this);
  }

  /** After a pipe has let go of it, the sink belongs to `add`, if there is an `onError` for that. */
  get isInUse(): boolean {
    const { given, taken } = this.#chunks;
    return this.writable.locked || taken < given ||
      (given > 0 && !this.#parts.callbacks.hasOnError);
  }

  get keepsProcessAlive(): boolean {
    return this.#chunks.given > 0 || this.writable.locked;
  }

  get hasPending(): boolean {
    return this.#submitter.hasPending;
  }

  /** Says where a stream of bytes resumes, unless the stream has begun. */
  restored(position: unknown): void {
    const isOffset = typeof position === "number";
    if (isOffset && this.#chunks.given === 0) this.#parts.position.beginAt(position);
  }

  reject(rejection: Rejection): Promise<boolean> {
    return this.#submitter.reject(rejection);
  }

  callbacksReturned(): Promise<unknown> {
    return this.#submitter.callbacksReturned();
  }

  caughtUp(): Promise<void> | undefined {
    const { status } = this.#parts;
    const chunks = this.#chunks;
    const { given } = chunks;
    const isDone = (): boolean => chunks.taken >= given || status.isStopped;
    if (isDone()) return this.#submitter.takeKeptBack();
    return until(anyOf(chunks.changes, status.changes), isDone)
      .then(() => this.#submitter.takeKeptBack());
  }

  /** Delivers what the sink has and ends it, although the stream may be locked. */
  async close(): Promise<void> {
    const { status, leftovers } = this.#parts;
    this.#isCalled = true;
    status.requestFinish();
    try {
      await this.#submitter.finish();
      status.requestClose();
    } catch (cause) {
      status.requestClose({ cause, code: "source" });
    }
    await status.reach("stopped");
    leftovers.throwIfIncomplete();
  }

  #start(controller: WritableStreamDefaultController): void {
    const { status } = this.#parts;
    // An abort waits for the write under way, so that write must end in time.
    controller.signal?.addEventListener("abort", () => status.requestFinish());
    status.reach("stopped").then(() => this.#afterStop(controller));
  }

  /** It returns no promise unless it has to wait, which makes a chunk much cheaper. */
  #write(chunk: unknown): Promise<void> | undefined {
    this.#chunks.beginWrite();
    let wait: Promise<void> | undefined;
    try {
      wait = this.#submitter.write(chunk);
    } catch (error) {
      wait = Promise.reject(error);
    }
    if (wait || this.#parts.status.isClosing) return this.#finishWrite(wait);
    this.#chunks.endWrite();
    return undefined;
  }

  async #finishWrite(wait: Promise<void> | undefined): Promise<void> {
    const { status, leftovers } = this.#parts;
    this.#isCalled = true;
    try {
      await wait;
      // The stream drops its queue when it errors, so those chunks are handed back now.
      if (leftovers.failure) {
        for (const chunk of this.#chunks.queued) await this.#submitter.write(chunk);
      }
    } catch (cause) {
      status.requestClose({ cause, code: "source" });
    }
    await leftovers.throwIfFailed();
    this.#isCalled = false;
    this.#chunks.endWrite();
  }

  /** The source has failed. Its own error surfaces, unless records would be lost with it. */
  async #abort(reason: unknown): Promise<void> {
    const { status, leftovers } = this.#parts;
    this.#chunks.forgetRest();
    this.#isCalled = true;
    status.requestClose();
    await status.reach("stopped");
    if (leftovers.isEmpty) return;
    const hasReason = reason !== undefined && reason !== null;
    throw hasReason
      ? leftovers.errorFor(reason, "source")
      : leftovers.errorFor(leftovers.failure?.cause);
  }

  /**
   * Only a throw reaches the caller on every runtime, so a failure is thrown from the next call. If
   * the source is quiet there is no next call, and the stream has to be errored.
   */
  async #afterStop(controller: WritableStreamDefaultController): Promise<void> {
    const { clock, status, leftovers } = this.#parts;
    this.#submitter.takeKeptBack();
    if (!status.failure || this.#isCalled || !await pipesSeeErrors()) return;
    // Once the microtasks have run, no chunk is on its way from the source.
    clock.after(0, () => {
      if (!this.#isCalled) controller.error(leftovers.errorFor(leftovers.failure!.cause));
    });
  }
}
