import { Timer } from "../../base/async/clock.ts";
import { anyOf, Notifier, until } from "../../base/async/notifier.ts";
import type { Codec, Rejection } from "../../base/codec.ts";
import { messageOf } from "../../base/messages.ts";
import { type Context, type Failure } from "../context.ts";
import { DeliveryError, pushAll, type Remains, unhandledRejection } from "../error.ts";
import type { DeliveryOptions } from "../options.ts";
import type { ResumePoint } from "../queue/job.ts";
import { createFeed, type FeedOwner, type Intake } from "./feed.ts";
import { pipesSeeErrors } from "./pipe_errors.ts";
import { trackPosition } from "./position.ts";

/** What the stream works with. */
export interface StreamParts {
  readonly intake: Intake;
  readonly codec: Codec;
  readonly options: Pick<DeliveryOptions<never>, "shouldFlush" | "checkpoint">;
  /** The user's `onReject`, if there is one. */
  readonly onReject: ((rejection: Rejection) => Promise<unknown>) | undefined;
  /** Is called after each chunk, since there may be a new position to commit. */
  readonly onProgress: (() => void) | undefined;
  /** Says that the caller waits for the sink to end, so that retries are counted from now on. */
  readonly finish: () => void;
  /** Delivers what the sink has, and then ends it: with `failure`, if one is given. */
  readonly close: (failure?: Failure) => Promise<void>;
  /** Ends the sink at once. With `hold`, what is pending goes to the store. */
  readonly stop: (cause: unknown, hold?: boolean) => void;
}

/** The sink's `WritableStream`. Its failure ends the sink, and its error carries what is left. */
export interface StreamIntake {
  readonly writable: WritableStream<unknown>;
  /** Whether anything was, or is being, piped to it. */
  inUse(): boolean;
  /** Whether any of its records is neither settled nor held. */
  hasPending(): boolean;
  resumePoint(): ResumePoint;
  /** Says where a stream of bytes resumes, unless the stream has begun. */
  restored(position: unknown): void;
  /** Gives a bad record to `onReject`. If there is none or it throws, the stream ends. */
  reject(rejection: Rejection): Promise<boolean>;
  /** Takes records that nobody else would take, so that `close` rejects with them. */
  keep(remains: Remains, cause: unknown): void;
  /** Resolves once the chunks given so far are in a batch. Returns nothing if they already are. */
  caughtUp(): Promise<void> | undefined;
  /**
   * If the sink has failed, this throws its error once every record is accounted for. If not, it
   * throws for `otherFault`, if that is given.
   */
  throwIfFailed(otherFault?: string | false): Promise<void>;
  /** Closes the sink although the stream may be locked. */
  close(): Promise<void>;
}

export function createStream(
  { clock, limits, status }: Context,
  {
    intake,
    codec,
    options: { shouldFlush, checkpoint },
    onReject,
    onProgress,
    finish,
    close,
    stop,
  }: StreamParts,
): StreamIntake {
  const { batcher, ledger } = intake;
  const progress = new Notifier();
  const notify = (): void => progress.notify();
  /** The chunks that wait in the stream's own queue, by their number. */
  const queued = new Map<number, unknown>();
  const remains: Remains = { undelivered: [], rejected: [] };
  let controller: WritableStreamDefaultController;
  /** How many chunks were given to the stream, and how many of them are fully taken. */
  let given = 0;
  let taken = 0;
  let openSpans = 0;
  let baseOffset = 0;
  /** The latest call of `onReject`. The calls run one at a time. */
  let rejecting = Promise.resolve(true);
  /** Why the stream is ending although delivery could go on. */
  let ending: Failure | undefined;
  /** Why records were given to `keep`. */
  let kept: Failure | undefined;
  /** A call of the stream is under way, or has already reported the end. */
  let isBusy = false;

  const stopped = (): Promise<void> => until(status.changes, () => status.isStopped);

  /** Delivers what has been taken, and then fails with `cause`. */
  function end(cause: unknown): void {
    if (!ending) close(ending = { cause });
  }

  function errorFor(cause = (ending ?? status.failure ?? kept)?.cause): DeliveryError {
    const { failure } = status;
    const error = new DeliveryError(cause, { ...remains, pointsHeld: ledger.counts.held });
    if (failure && failure.cause !== cause) {
      error.message += `. The sink failed too: ${messageOf(failure.cause)}`;
    }
    return error;
  }

  async function throwIfFailed(otherFault?: string | false): Promise<void> {
    if (status.failure || ending) throw await stopped().then(() => errorFor());
    if (otherFault) throw errorFor(new Error(otherFault));
  }

  function reject(rejection: Rejection): Promise<boolean> {
    return rejecting = rejecting.then(async () => {
      try {
        if (!onReject) throw unhandledRejection(rejection);
        await onReject(rejection);
        return true;
      } catch (error) {
        end(error);
        remains.rejected.push(rejection);
        return false;
      }
    });
  }

  /** It is set while the feed keeps back a line. */
  const keeping = new Timer(clock, () => feed.write([]));

  function stopKeeping(): Promise<void> | undefined {
    if (keeping.isSet) return keeping.clear(), feed.write([]);
  }

  const owner: FeedOwner = {
    onKeptBack: () => keeping.set(limits.flushIntervalMs),
    way: "stream",
    withdrawal: undefined,
    countSpan: (change) => openSpans += change,
    reject,
    undelivered: (texts) => pushAll(remains.undelivered, texts()),
    afterChunk: onProgress && (() => (position.update(), onProgress())),
    afterRecord: shouldFlush && ((record) => {
      try {
        if (
          shouldFlush({
            points: batcher.count,
            bytes: batcher.out.length,
            ageMs: clock.now() - batcher.openedAt,
            record: record as never,
          })
        ) {
          batcher.close("manual");
        }
      } catch (error) {
        stop(error, true);
      }
    }),
  };
  const feed = createFeed(intake, owner, codec);
  const position = trackPosition(feed, checkpoint?.position, stop);

  async function finishWrite(wait: Promise<void> | undefined): Promise<void> {
    isBusy = true;
    try {
      await wait;
      // The stream drops its queue when it errors, so those chunks are handed back now.
      if (status.failure || ending) {
        for (const chunk of queued.values()) await feed.write(chunk);
      }
    } catch (error) {
      end(error);
    }
    await throwIfFailed();
    isBusy = false;
    taken++;
    notify();
  }

  async function closeStream(): Promise<void> {
    isBusy = true;
    finish();
    try {
      await feed.finish();
    } catch (error) {
      end(error);
    }
    await close();
    if (ending ?? status.failure ?? kept) throw errorFor();
  }

  const writable = new WritableStream<unknown>({
    start(own) {
      controller = own;
      // An abort waits for the write under way, so that write must end in time.
      own.signal?.addEventListener("abort", finish);
    },
    write(chunk) {
      if (queued.size > 0) queued.delete(taken);
      keeping.clear();
      let wait: Promise<void> | undefined;
      try {
        wait = feed.write(chunk);
      } catch (error) {
        wait = Promise.reject(error);
      }
      if (wait || status.isClosing) return finishWrite(wait);
      taken++;
      notify();
      return undefined;
    },
    // A stream discards the chunks that it gets after a close, or still has at an abort.
    close: () => (given = taken, closeStream()),
    // The source has failed. Its own error surfaces, unless records would be lost with it.
    async abort(reason) {
      given = taken;
      isBusy = true;
      await close();
      if (remains.undelivered.length + remains.rejected.length > 0) throw errorFor(reason);
    },
  }, {
    // With room for only one chunk, a pipe reads none that a failure would strand.
    highWaterMark: 1,
    // This is the only call that a stream makes at the moment when it is given a chunk.
    size(chunk) {
      if (given > taken) queued.set(given, chunk);
      given++;
      return 1;
    },
  });

  // Only a throw reaches the caller on every runtime, so a failure is thrown from the next call. If
  // the source is quiet there is no next call, and the stream has to be errored.
  stopped().then(async () => {
    stopKeeping();
    if (!status.failure || isBusy || !await pipesSeeErrors()) return;
    // Once the microtasks have run, no chunk is on its way from the source.
    clock.after(0, () => isBusy || controller.error(errorFor()));
  });

  return {
    writable,
    reject,
    throwIfFailed,
    close: closeStream,
    inUse: () => given > 0 || writable.locked,
    hasPending: () => openSpans > 0,
    resumePoint: () => position.resumePoint(baseOffset),
    restored(position) {
      if (given === 0 && typeof position === "number") baseOffset = position;
    },
    keep({ undelivered, rejected }, cause) {
      kept ??= { cause };
      pushAll(remains.undelivered, undelivered);
      pushAll(remains.rejected, rejected);
    },
    caughtUp() {
      const goal = given;
      const isDone = (): boolean => taken >= goal || status.isStopped;
      return isDone()
        ? stopKeeping()
        : until(anyOf(progress, status.changes), isDone).then(stopKeeping);
    },
  };
}
