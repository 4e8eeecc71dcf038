import { Timer } from "../../base/async/clock.ts";
import { until } from "../../base/async/notifier.ts";
import type { Codec } from "../../base/codec.ts";
import { toJson } from "../../base/messages.ts";
import { type Context } from "../context.ts";
import type { ErrorReporter } from "./error_reporter.ts";
import { createFeed, type Intake } from "./feed.ts";

/** Takes the records of `add`, which never waits. */
export interface Adder {
  /** Takes a record or an array, and returns whether every record was taken. */
  add(records: unknown): boolean;
  /** Whether any record waits to be encoded. */
  hasDeferred(): boolean;
  /** Encodes the records that wait. Any that still cannot be encoded are handed back with `cause`. */
  drain(cause?: unknown): void;
  /** Resolves once no record waits to be encoded. Returns nothing if none does. */
  caughtUp(): Promise<void> | undefined;
}

export const CLOSED = "The sink is closed";

export function createAdder(
  { clock, limits, status }: Context,
  intake: Intake,
  makeCodec: () => Codec,
  reporter: ErrorReporter,
): Adder {
  const { batcher, preparer } = intake;
  const codec = makeCodec();
  const full = new Error(
    'The buffer is full. Check the server, or raise "maxBufferedRecords" and "maxBufferedBytes"',
  );
  const closed = new Error(CLOSED);
  /** Records that came before the destination was prepared, or from a callback during another record. */
  const deferred: unknown[] = [];
  let deferredBytes = 0;
  let drainCause: unknown;
  let isBusy = false;
  let tookAll = true;

  const feed = createFeed(intake, {
    way: "add",
    withdrawal: undefined,
    countSpan() {},
    reject: (rejection) => void (tookAll = false, reporter.reject(rejection)),
    undelivered(texts, cause) {
      tookAll = false;
      reporter.report(cause ?? drainCause ?? (status.isClosing ? closed : full), texts());
    },
  }, codec);

  function write(records: unknown): boolean {
    isBusy = tookAll = true;
    feed.write(records);
    isBusy = false;
    return tookAll;
  }

  function drain(cause?: unknown): void {
    drainCause = cause;
    deferredBytes = 0;
    timer.clear();
    write(deferred.splice(0));
    drainCause = undefined;
  }

  const drainIfReady = (): unknown => preparer.isReady && !isBusy && deferred.length > 0 && drain();
  // A timer, and not a microtask, so that an `onError` which adds its records again lets I/O happen.
  const timer = new Timer(clock, drainIfReady);
  preparer.changes?.subscribe(drainIfReady);

  return {
    drain,
    caughtUp() {
      drainIfReady();
      if (deferred.length > 0) return until(intake.changes, () => deferred.length === 0);
    },
    hasDeferred: () => deferred.length > 0,
    add(records) {
      const isNested = isBusy || batcher.isEncoding;
      if (!isNested && (preparer.isReady || status.isClosing)) {
        drainIfReady();
        return write(records);
      }
      const overflow = [records].flat().filter((record) => {
        // The size of a record that cannot be encoded yet is taken to be that of its JSON.
        const isFull = deferred.length >= limits.maxBufferedRecords ||
          (deferredBytes += toJson(record).length) > limits.maxBufferedBytes;
        return (isFull && !isNested) || !deferred.push(codec.snapshot?.(record) ?? record);
      });
      timer.set(0);
      preparer.start?.();
      return overflow.length === 0 || write(overflow);
    },
  };
}
