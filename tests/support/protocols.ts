// Remote write and OTLP, as protobufjs and snappyjs encode them.

import protobuf from "protobufjs";
import snappy from "snappyjs";

/** It has fields that the endpoint skips, as real requests do. */
const { root } = protobuf.parse(`syntax = "proto3";
message Label { bytes name = 1; bytes value = 2; }
message Sample { double value = 1; int64 timestamp = 2; }
message Exemplar { repeated Label labels = 1; double value = 2; }
message NativeHistogram { uint64 count_int = 1; double sum = 3; int64 timestamp = 15; }
message TimeSeries {
  repeated Label labels = 1; repeated Sample samples = 2;
  repeated Exemplar exemplars = 3; repeated NativeHistogram histograms = 4; float future = 9;
}
message Metadata { string metric_family_name = 2; string help = 4; }
message WriteRequest { repeated TimeSeries timeseries = 1; repeated Metadata metadata = 3; }

message ArrayValue { repeated AnyValue values = 1; }
message KeyValueList { repeated KeyValue values = 1; }
message AnyValue { oneof value {
  string string_value = 1; bool bool_value = 2; int64 int_value = 3; double double_value = 4;
  ArrayValue array_value = 5; KeyValueList kvlist_value = 6; bytes bytes_value = 7;
} }
message KeyValue { string key = 1; AnyValue value = 2; }
message NumberPoint {
  fixed64 start_time_unix_nano = 2; fixed64 time_unix_nano = 3;
  oneof value { double as_double = 4; sfixed64 as_int = 6; }
  repeated KeyValue attributes = 7; uint32 flags = 8;
}
message HistogramPoint {
  fixed64 start_time_unix_nano = 2; fixed64 time_unix_nano = 3; fixed64 count = 4;
  optional double sum = 5; repeated fixed64 bucket_counts = 6;
  repeated double explicit_bounds = 7 [packed = false];
  repeated KeyValue attributes = 9; optional double min = 11; optional double max = 12;
}
message Buckets { sint32 offset = 1; repeated uint64 bucket_counts = 2; }
message ExponentialPoint {
  fixed64 time_unix_nano = 3; fixed64 count = 4; sint32 scale = 6; Buckets positive = 8;
}
message Quantile { double quantile = 1; double value = 2; }
message SummaryPoint {
  fixed64 start_time_unix_nano = 2; fixed64 time_unix_nano = 3; fixed64 count = 4; double sum = 5;
  repeated Quantile quantile_values = 6; repeated KeyValue attributes = 7;
}
message Numbers { repeated NumberPoint data_points = 1; int32 aggregation_temporality = 2; }
message Histogram { repeated HistogramPoint data_points = 1; }
message Exponential { repeated ExponentialPoint data_points = 1; }
message Summary { repeated SummaryPoint data_points = 1; }
message Metric {
  string name = 1; string unit = 3; Numbers gauge = 5; Numbers sum = 7; Histogram histogram = 9;
  Exponential exponential_histogram = 10; Summary summary = 11;
}
message Scope { string name = 1; string version = 2; }
message ScopeMetrics { Scope scope = 1; repeated Metric metrics = 2; }
message Resource { repeated KeyValue attributes = 1; }
message ResourceMetrics { Resource resource = 1; repeated ScopeMetrics scope_metrics = 2; }
message ExportRequest { repeated ResourceMetrics resource_metrics = 1; }
message PartialSuccess { int64 rejected_data_points = 1; string error_message = 2; }
message ExportResponse { PartialSuccess partial_success = 1; }
message Status { int32 code = 1; string message = 2; }`);

export function encode(name, message) {
  const type = root.lookupType(name);
  return new Uint8Array(type.encode(type.fromObject(message)).finish());
}

export function decode(name, bytes) {
  const type = root.lookupType(name);
  return type.toObject(type.decode(new Uint8Array(bytes)), { longs: String });
}

export const REMOTE_WRITE_HEADERS = {
  "content-type": "application/x-protobuf",
  "content-encoding": "snappy",
  "x-prometheus-remote-write-version": "0.1.0",
};
export const PROTOBUF = { "content-type": "application/x-protobuf" };

const utf8 = (text) => typeof text === "string" ? new TextEncoder().encode(text) : text;

/** A series. `labels` is an object or pairs, and `samples` are pairs of a value and milliseconds. */
export const series = (labels, samples, more = {}) => ({
  labels: (Array.isArray(labels) ? labels : Object.entries(labels))
    .map(([name, value]) => ({ name: utf8(name), value: utf8(value) })),
  samples: samples.map(([value, timestamp]) => ({ value, timestamp })),
  ...more,
});

export const remoteWrite = (timeseries, more = {}) =>
  snappy.compress(encode("WriteRequest", { timeseries, ...more }));

/** Attributes, of which a string stands for its `stringValue`. */
export const attributes = (values) =>
  Object.entries(values).map(([key, value]) => ({
    key,
    value: typeof value === "string" ? { stringValue: value } : value,
  }));

/** A request of one resource and one scope, in the form that its JSON has. */
export const exportRequest = (metrics, { scope = { name: "app" }, resource = {} } = {}) => ({
  resourceMetrics: [{
    resource: { attributes: attributes(resource) },
    scopeMetrics: [{ scope, metrics }],
  }],
});

const TIMES = { startTimeUnixNano: "1700000000000000001", timeUnixNano: "1700000060000000001" };
const awkward = attributes({
  text: 'a b,c=d "é" \\e',
  int: { intValue: "-9223372036854775808" },
  float: { doubleValue: 1e-7 },
  bool: { boolValue: false },
  bytes: { bytesValue: "/+8=" },
  list: {
    arrayValue: { values: [{ stringValue: "<a>" }, { intValue: "1" }, { doubleValue: 0.5 }] },
  },
  map: { kvlistValue: { values: attributes({ z: "1", a: { boolValue: true } }) } },
  host: "the resource wins",
});

/** A metric of every kind that is stored, with attributes of every type. */
export const EVERY_KIND = exportRequest([
  { name: "temp", unit: "C", gauge: { dataPoints: [{ ...TIMES, asDouble: 1.4e-7 }] } },
  {
    name: "http.requests",
    sum: {
      aggregationTemporality: 2,
      dataPoints: [{ ...TIMES, asInt: "-3" }, { ...TIMES, asInt: "0", attributes: awkward }],
    },
  },
  {
    name: "latency",
    histogram: {
      dataPoints: [{
        ...TIMES,
        count: "6",
        sum: 9.5,
        min: 0,
        max: 7,
        explicitBounds: [1e-7, 2.5, 1e21],
        bucketCounts: ["1", "2", "0", "3"],
      }],
    },
  },
  {
    name: "gc/pause",
    summary: {
      dataPoints: [{ ...TIMES, count: "2", sum: 3, quantileValues: [{ quantile: 0.5, value: 1 }] }],
    },
  },
], {
  scope: { name: "lib/http", version: "1.0" },
  resource: { host: "a", ratio: { doubleValue: 1e-7 } },
});
