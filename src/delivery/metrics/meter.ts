import type { Clock } from "../../base/async/clock.ts";
import type { FlushCause } from "../events.ts";
import type { Counts } from "../queue/ledger.ts";
import type { Histogram, SinkMetrics } from "./types.ts";

/** The metrics that other parts of the engine own. */
type Gauges = Pick<
  SinkMetrics,
  "failedBatches" | "currentBatchSize" | "dynamicBatchSize" | "dynamicInFlight" | "nodes"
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
export class Meter {
  readonly #counts = {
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
  readonly #clock: Clock;
  readonly #startedAt: number;
  /** Records written in each recent second, oldest first. */
  readonly #seconds = new Map<number, number>();

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#startedAt = clock.now();
  }

  batchClosed(cause: FlushCause, records: number, bytes: number): void {
    this.#counts.flushes[cause]++;
    observe(this.#counts.batchPoints, records);
    observe(this.#counts.batchBytes, bytes);
  }

  /** Notes the first request of a batch that was opened at `openedAt`. */
  batchLeft(openedAt: number): void {
    observe(this.#counts.timeInBuffer, this.#clock.now() - openedAt);
  }

  writeSucceeded(records: number, ms: number): void {
    const now = this.#clock.now();
    this.#counts.requests++;
    this.#counts.lastSuccessfulWriteTime = Math.floor(now);
    observe(this.#counts.writeLatency, ms);
    const second = this.#forgetBefore(now);
    this.#seconds.set(second, (this.#seconds.get(second) ?? 0) + records);
  }

  /** Notes a failed write, or without `ms` a failed ping. */
  writeFailed(ms: number | undefined): void {
    this.#counts.writeErrors++;
    if (ms === undefined) return;
    this.#counts.requests++;
    observe(this.#counts.failureLatency, ms);
  }

  retried(): void {
    this.#counts.retries++;
  }

  #forgetBefore(now: number): number {
    const second = Math.floor(now / 1000);
    for (const old of this.#seconds.keys()) {
      if (old > second - WINDOW_SECONDS) break;
      this.#seconds.delete(old);
    }
    return second;
  }

  snapshot(ledger: Readonly<Counts>, gauges: Gauges): SinkMetrics {
    const now = this.#clock.now();
    this.#forgetBefore(now);
    const written = [...this.#seconds.values()].reduce((a, b) => a + b, 0);
    const seconds = Math.min((now - this.#startedAt) / 1000, WINDOW_SECONDS);
    const pointsPerSecond = written / Math.max(seconds, 0.001);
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
      ...structuredClone(this.#counts),
      ...gauges,
      pointsPerSecond,
    };
  }
}
