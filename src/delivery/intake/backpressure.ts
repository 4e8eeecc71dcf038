import { MAX_BUSY_MS, MAX_JOBS, MAX_QUEUED_BYTES } from "../constants.ts";
import { Timer } from "../../base/async/clock.ts";
import { type Changes, notifier } from "../../base/async/notifier.ts";
import { type Context, STOPPING } from "../context.ts";
import type { Counts } from "../queue/ledger.ts";

/** Says when a source has to wait: for room in the buffer, or for the event loop to turn. */
export interface Backpressure {
  /**
   * A pipe runs in microtasks. If it never yielded, it would fill the whole buffer before any
   * request moved, and could make a request time out.
   */
  readonly mustYield: boolean;
  readonly changes: Changes;
  /** Whether the buffer is at one of its limits. */
  isFull(): boolean;
  /** Notes a batch that has closed. `queuedBytes` is its size if it must wait for a slot, or 0. */
  batchClosed(queuedBytes: number): void;
  /** Lets the source go on, because records have left the buffer. */
  release(): void;
}

export function createBackpressure(
  { clock, limits: { maxBufferedRecords, maxBufferedBytes }, status }: Context,
  counts: Readonly<Counts>,
  jobs: readonly unknown[],
): Backpressure {
  const [changes, notify] = notifier();
  /** It is set from the first batch of a busy stretch until the event loop has turned. */
  const timer = new Timer(clock, release);
  let busySince = 0;
  let queued = 0;
  const isBusy = (): boolean => timer.isSet && clock.now() - busySince > MAX_BUSY_MS;

  function release(): void {
    // With no job left, nothing is kept waiting, and a send must leave no timer behind.
    if (jobs.length === 0 || status.phase >= STOPPING) timer.clear();
    queued = 0;
    backpressure.mustYield &&= isBusy();
    notify();
  }

  const backpressure = {
    mustYield: false,
    changes,
    release,
    isFull: () =>
      counts.pending >= maxBufferedRecords || counts.pendingBytes >= maxBufferedBytes ||
      jobs.length >= MAX_JOBS,
    batchClosed(queuedBytes: number): void {
      if (status.phase >= STOPPING) return;
      if (!timer.isSet) busySince = clock.now();
      timer.set(0);
      backpressure.mustYield = isBusy() || (queued += queuedBytes) > MAX_QUEUED_BYTES;
    },
  };
  return backpressure;
}
