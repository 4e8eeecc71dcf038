import type { Destination } from "../destination.ts";
import type { Batcher } from "../intake/batcher.ts";
import type { Ledger } from "../queue/ledger.ts";
import type { Order } from "../queue/order.ts";
import type { Queue } from "../queue/queue.ts";
import type { Transport } from "../transport/transport.ts";
import type { Tuning } from "../transport/tuner.ts";
import type { Meter } from "./meter.ts";
import type { SinkMetrics } from "./types.ts";

/** The parts that own what the metrics show. */
export interface MetricsParts {
  readonly destination: Pick<Destination, "nudger">;
  readonly ledger: Ledger;
  readonly queue: Queue;
  readonly order: Order;
  readonly tuner: Tuning;
  readonly meter: Meter;
  readonly transport: Pick<Transport, "nodes">;
  readonly batcher: Pick<Batcher, "count">;
}

/** A snapshot of a sink's metrics. */
export function readMetrics(parts: MetricsParts): SinkMetrics {
  const { destination, ledger, queue, order, tuner, meter, transport, batcher } = parts;
  const { counts } = ledger;
  return {
    pointsReceived: counts.received,
    totalPointsWritten: counts.written,
    pointsRejected: counts.rejected,
    pointsSkipped: counts.skipped,
    pointsPending: counts.pending,
    pointsHeld: counts.held,
    pointsUndelivered: counts.undelivered,
    totalBytesWritten: counts.writtenBytes,
    pointsCoerced: counts.coerced,
    pointsSameTime: destination.nudger?.moved ?? order.matches,
    rejections: { ...ledger.rejections },
    ...meter.readings(),
    failedBatches: queue.failedBatches,
    currentBatchSize: batcher.count,
    dynamicBatchSize: tuner.setting.batchSize,
    dynamicInFlight: tuner.setting.inFlight,
    nodes: transport.nodes.map((node) => node.metrics()),
    pointsPerSecond: meter.pointsPerSecond(),
  };
}
