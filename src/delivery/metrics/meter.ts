import type { Clock } from "../../base/async/clock.ts";
import type { FlushCause } from "../events.ts";
import type { Counts } from "../queue/ledger.ts";
import type { Histogram, SinkMetrics } from "./types.ts";

/** The metrics that other parts of the engine own. */
type Gauges = Pick<
  SinkMetrics,
  | "pointsSameTime"
  | "failedBatches"
  | "currentBatchSize"
  | "dynamicBatchSize"
  | "dynamicInFlight"
  | "nodes"
>;

const WINDOW_SECONDS = 60;

/** Buckets at 1, 2, 5, 10, 20, 50 and so on. */
function histogram(buckets: number): Histogram {
  const bucket = (_: unknown, i: number): Histogram["buckets"][number] => ({
    le: [1, 2, 5][i % 3] * 10 ** Math.floor(i / 3),
    count: 0,
  });
  return { count: 0, sum: 0, max: 0, buckets: Array.from({ length: buckets }, bucket) };
}

function observe(into: Histogram, value: number): void {
  into.count++;
  into.sum += value;
  into.max = Math.max(into.max, value);
  for (const bucket of into.buckets) if (value <= bucket.le) bucket.count++;
}

/** Counts requests and batches for `metrics()`. The engine decides nothing from these numbers. */
export interface Meter {
  batchClosed(cause: FlushCause, records: number, bytes: number): void;
  /** Notes the first request of a batch that was opened at `openedAt`. */
  batchLeft(openedAt: number): void;
  /** Notes a try that wrote `records`, or failed if that is 0. A failed ping has no `ms`. */
  tried(records: number, ms: number | undefined): void;
  retried(): void;
  snapshot(ledger: Readonly<Counts>, gauges: Gauges): SinkMetrics;
}

export function createMeter(clock: Clock): Meter {
  const counts = {
    requests: 0,
    retries: 0,
    writeErrors: 0,
    flushes: { size: 0, bytes: 0, time: 0, manual: 0 },
    lastSuccessfulWriteTime: 0,
    writeLatency: histogram(15),
    failureLatency: histogram(15),
    timeInBuffer: histogram(15),
    batchPoints: histogram(19),
    batchBytes: histogram(24),
  };
  const startedAt = clock.now();
  /** Records written in each recent second, oldest first. */
  const seconds = new Map<number, number>();

  /** Forgets the seconds that have left the window, and returns the current one. */
  function advance(): number {
    const second = Math.floor(clock.now() / 1000);
    for (const old of seconds.keys()) if (old <= second - WINDOW_SECONDS) seconds.delete(old);
    return second;
  }

  return {
    batchClosed(cause, records, bytes) {
      counts.flushes[cause]++;
      observe(counts.batchPoints, records);
      observe(counts.batchBytes, bytes);
    },
    batchLeft: (openedAt) => observe(counts.timeInBuffer, clock.now() - openedAt),
    tried(records, ms) {
      if (records > 0) {
        const second = advance();
        seconds.set(second, (seconds.get(second) ?? 0) + records);
        counts.lastSuccessfulWriteTime = Math.floor(clock.now());
      } else counts.writeErrors++;
      if (ms === undefined) return;
      counts.requests++;
      observe(records > 0 ? counts.writeLatency : counts.failureLatency, ms);
    },
    retried: () => counts.retries++,
    snapshot(ledger, gauges) {
      advance();
      const written = [...seconds.values()].reduce((a, b) => a + b, 0);
      const elapsed = Math.min((clock.now() - startedAt) / 1000, WINDOW_SECONDS);
      return {
        pointsReceived: ledger.received,
        totalPointsWritten: ledger.written,
        pointsRejected: ledger.rejected,
        pointsSkipped: ledger.skipped,
        pointsPending: ledger.pending,
        pointsHeld: ledger.held,
        pointsUndelivered: ledger.undelivered,
        totalBytesWritten: ledger.writtenBytes,
        pointsCoerced: ledger.coerced,
        ...structuredClone({ ...counts, ...gauges }),
        pointsPerSecond: written / Math.max(elapsed, 0.001),
      };
    },
  };
}
