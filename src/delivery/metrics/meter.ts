import type { Clock } from "../../base/clock.ts";
import type { FlushCause } from "../events.ts";
import type { Counts } from "../queue/ledger.ts";

/** Observations, counted in fixed buckets. */
export interface Histogram {
  /** How many there are. */
  count: number;
  /** Their sum. */
  sum: number;
  /** The largest, or 0. */
  max: number;
  /** How many are at most `le`, for rising bounds. */
  buckets: { le: number; count: number }[];
}

/** The state of one node. */
export interface NodeMetrics {
  /** Its URL, without credentials. */
  node: string;
  /** False while it is left out. */
  up: boolean;
  /** Writes sent to it. */
  requests: number;
  /** Writes and pings that failed. */
  errors: number;
  /** Records that it has taken. */
  pointsWritten: number;
  /** A moving average of its answers' latency. */
  latencyMs: number;
}

/** A snapshot of a sink. `pointsReceived` is the sum of the next six. */
export interface SinkMetrics {
  /** Records taken from the source, or found held at the start. */
  pointsReceived: number;
  /** Records that the server holds. */
  totalPointsWritten: number;
  /** Records handed back as at fault. */
  pointsRejected: number;
  /** Records that a converter or a changelog rule skipped. */
  pointsSkipped: number;
  /** Records in memory only, waiting or in flight. */
  pointsPending: number;
  /** Records in the checkpoint store. */
  pointsHeld: number;
  /** Records handed back because delivery failed. */
  pointsUndelivered: number;
  /** Bytes of the written records, before compression. */
  totalBytesWritten: number;
  /** Write requests, with retries. */
  requests: number;
  /** Tries that followed a passing failure. */
  retries: number;
  /** Writes and pings that did not succeed. */
  writeErrors: number;
  /** Batches with undelivered records. */
  failedBatches: number;
  /** Records in which `lossy: "coerce"` changed a value. */
  pointsCoerced: number;
  /** Closed batches, by cause. */
  flushes: Record<FlushCause, number>;
  /** Records in the open batch. */
  currentBatchSize: number;
  /** The size at which a batch closes now. */
  dynamicBatchSize: number;
  /** How many requests may be in flight now. */
  dynamicInFlight: number;
  /** When a write last succeeded, in milliseconds since 1970; or 0. */
  lastSuccessfulWriteTime: number;
  /** Records written a second, over the last minute. */
  pointsPerSecond: number;
  /** Milliseconds for each write that succeeded. */
  writeLatency: Histogram;
  /** Milliseconds for each write that failed. */
  failureLatency: Histogram;
  /** Milliseconds from a batch's first record to its first request. */
  timeInBuffer: Histogram;
  /** Records in each closed batch. */
  batchPoints: Histogram;
  /** Bytes in each closed batch. */
  batchBytes: Histogram;
  /** One for each URL. */
  nodes: NodeMetrics[];
}

/** The metrics that the engine reads from its parts, and does not count. */
type Gauges = Pick<
  SinkMetrics,
  "currentBatchSize" | "dynamicBatchSize" | "dynamicInFlight" | "nodes"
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

export function observe(into: Histogram, value: number): void {
  into.count++;
  into.sum += value;
  into.max = Math.max(into.max, value);
  for (const bucket of into.buckets) if (value <= bucket.le) bucket.count++;
}

/** The running counts of one sink. */
export class Meter {
  readonly counts: Omit<SinkMetrics, keyof Gauges | `points${string}` | `total${string}`> = {
    requests: 0,
    retries: 0,
    writeErrors: 0,
    failedBatches: 0,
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

  wrote(records: number): void {
    const now = this.#clock.now();
    this.counts.lastSuccessfulWriteTime = Math.floor(now);
    const second = this.#forgetBefore(now);
    this.#seconds.set(second, (this.#seconds.get(second) ?? 0) + records);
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
      ...structuredClone(this.counts),
      ...gauges,
      pointsPerSecond,
    };
  }
}
