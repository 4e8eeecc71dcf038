import { until } from "../../base/async/notifier.ts";
import type { Codec } from "../../base/codec.ts";
import { CLOSING, type Context } from "../context.ts";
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
  { limits, status }: Context,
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
      reporter.report(cause ?? drainCause ?? (status.phase >= CLOSING ? closed : full), texts());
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
    write(deferred.splice(0));
    drainCause = undefined;
  }

  const drainIfReady = (): unknown => preparer.isReady && deferred.length > 0 && drain();
  preparer.changes?.(drainIfReady);

  return {
    drain,
    caughtUp() {
      // Records from a callback are encoded in a microtask, and nothing announces that.
      if (deferred.length > 0) {
        return Promise.resolve().then(() => until(intake.changes, () => deferred.length === 0));
      }
    },
    hasDeferred: () => deferred.length > 0,
    add(records) {
      const isNested = isBusy || batcher.isEncoding;
      if (!isNested && (preparer.isReady || status.phase >= CLOSING)) {
        drainIfReady();
        return write(records);
      }
      const all: unknown[] = Array.isArray(records) ? records : [records];
      const room = isNested ? all.length : Math.max(0, limits.maxBufferedRecords - deferred.length);
      for (const record of all.slice(0, room)) deferred.push(codec.snapshot?.(record) ?? record);
      if (isNested) queueMicrotask(drainIfReady);
      preparer.start?.();
      return room >= all.length || write(all.slice(room));
    },
  };
}
