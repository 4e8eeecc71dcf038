/**
 * A `WritableStream` that writes time series to openGemini. Each record is
 * written exactly, held durably, or handed back with the reason.
 *
 * @example
 * ```ts
 * import { openGeminiSink } from "opengemini-sink";
 *
 * await new Response("climate,room=attic celsius=21.5").body!
 *   .pipeTo(openGeminiSink({ database: "plant" }));
 * ```
 *
 * @module
 */

export type { Rejection, RejectionCode } from "./src/base/codec.ts";
export type { Lossy } from "./src/base/refusal.ts";
export type { Precision } from "./src/base/time/time.ts";
export { CheckpointError } from "./src/checkpoint/error.ts";
export type { KvStore } from "./src/checkpoint/kv_store.ts";
export type { DeliveryErrorCode } from "./src/delivery/causes.ts";
export { DeliveryError } from "./src/delivery/error.ts";
export type { FlushCause, SinkEvent } from "./src/delivery/events.ts";
export { toPrometheus } from "./src/delivery/metrics/prometheus.ts";
export type { Histogram, NodeMetrics, SinkMetrics } from "./src/delivery/metrics/types.ts";
export type {
  AdaptiveOptions,
  CheckpointOptions,
  DeliveryOptions,
  OpenBatch,
} from "./src/delivery/options.ts";
export type { Sink } from "./src/delivery/sink.ts";
export type { LineSinkOptions } from "./src/destinations/line_sink.ts";
export { openGeminiSink, type OpenGeminiSinkOptions } from "./src/destinations/opengemini/sink.ts";
export type {
  FieldType,
  FieldValue,
  ParsedPoint,
  Point,
  TagValue,
  Timestamp,
  Unsigned,
} from "./src/line_protocol/point.ts";
export type { LineInput, RecordOptions } from "./src/line_protocol/record_options.ts";
export type {
  ComputedField,
  FieldValues,
  KeyOf,
  Schema,
  Source,
} from "./src/line_protocol/schema.ts";
export {
  LineProtocolEncodeStream,
  type LineProtocolParseOptions,
  LineProtocolParseStream,
  PointStream,
} from "./src/line_protocol/streams.ts";
export { memoryStore } from "./src/stores/memory.ts";
