import type { RejectionCode } from "../../base/codec.ts";
import type { FlushCause } from "../events.ts";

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
  /** Records that a converter, a changelog rule or an endpoint's format skipped. */
  pointsSkipped: number;
  /** Records in memory only, waiting or in flight. */
  pointsPending: number;
  /** Records in the checkpoint store. */
  pointsHeld: number;
  /** Records that were given up because delivery failed. */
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
  /**
   * Records that had the series and time of a recent one. They are counted only with `ordered` or
   * `sameTime: "nudge"`.
   */
  pointsSameTime: number;
  /** `pointsRejected`, by the code of the rejection. */
  rejections: Record<RejectionCode, number>;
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
