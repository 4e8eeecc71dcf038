// The messages of OTLP's metrics, with the fields that a row needs.

import type { Field, Schema, Shortcut } from "../../decoders/message.ts";
import {
  BOOL,
  BYTES,
  DOUBLE,
  FIXED64,
  INT64,
  SFIXED64,
  SINT32,
  STRING,
  UINT64,
} from "../../decoders/scalars.ts";
import { TEXT_ATTRIBUTE } from "./text_attribute.ts";

export interface AnyValue {
  stringValue?: string;
  boolValue?: boolean;
  intValue?: bigint;
  doubleValue?: number;
  arrayValue?: { values?: AnyValue[] };
  kvlistValue?: { values?: KeyValue[] };
  /** As base64. */
  bytesValue?: string;
}

export interface KeyValue {
  key?: string;
  value?: AnyValue;
}

/** A data point of any kind. Each kind has some of these. */
export interface DataPoint {
  attributes?: KeyValue[];
  startTimeUnixNano?: bigint;
  timeUnixNano?: bigint;
  flags?: bigint;
  asDouble?: number;
  asInt?: bigint;
  count?: bigint;
  sum?: number;
  min?: number;
  max?: number;
  bucketCounts?: bigint[];
  explicitBounds?: number[];
  quantileValues?: { quantile?: number; value?: number }[];
}

export type MetricKind = "gauge" | "sum" | "histogram" | "exponentialHistogram" | "summary";

export interface Metric extends Partial<Record<MetricKind, { dataPoints?: DataPoint[] }>> {
  name?: string;
}

export interface ScopeMetrics {
  scope?: { name?: string; version?: string };
  metrics?: Metric[];
}

export interface ExportRequest {
  resourceMetrics?: { resource?: { attributes?: KeyValue[] }; scopeMetrics?: ScopeMetrics[] }[];
}

function one(name: string, type: Field["type"]): Field {
  return { name, type, isRepeated: false, shortcut: undefined };
}

function many(name: string, type: Field["type"], shortcut?: Shortcut): Field {
  return { name, type, isRepeated: true, shortcut };
}

function message(schema: Schema): () => Schema {
  return () => schema;
}

const ANY_VALUE: Schema = {
  1: one("stringValue", STRING),
  2: one("boolValue", BOOL),
  3: one("intValue", INT64),
  4: one("doubleValue", DOUBLE),
  5: one("arrayValue", message({ 1: many("values", () => ANY_VALUE) })),
  6: one("kvlistValue", message({ 1: many("values", () => KEY_VALUE) })),
  7: one("bytesValue", BYTES),
};

const KEY_VALUE: Schema = { 1: one("key", STRING), 2: one("value", () => ANY_VALUE) };
const ATTRIBUTES = many("attributes", () => KEY_VALUE, TEXT_ATTRIBUTE);
const FLAGS = one("flags", UINT64);
const TIMES = { 2: one("startTimeUnixNano", FIXED64), 3: one("timeUnixNano", FIXED64) };
const TOTALS = { ...TIMES, 4: one("count", FIXED64), 5: one("sum", DOUBLE) };

const NUMBER_POINT: Schema = {
  ...TIMES,
  4: one("asDouble", DOUBLE),
  6: one("asInt", SFIXED64),
  7: ATTRIBUTES,
  8: FLAGS,
};

const HISTOGRAM_POINT: Schema = {
  ...TOTALS,
  6: many("bucketCounts", FIXED64),
  7: many("explicitBounds", DOUBLE),
  9: ATTRIBUTES,
  10: FLAGS,
  11: one("min", DOUBLE),
  12: one("max", DOUBLE),
};

const BUCKETS = message({ 1: one("offset", SINT32), 2: many("bucketCounts", UINT64) });

/** It is read only to be handed back whole. */
const EXPONENTIAL_POINT: Schema = {
  ...TOTALS,
  1: ATTRIBUTES,
  6: one("scale", SINT32),
  7: one("zeroCount", FIXED64),
  8: one("positive", BUCKETS),
  9: one("negative", BUCKETS),
  10: FLAGS,
  12: one("min", DOUBLE),
  13: one("max", DOUBLE),
  14: one("zeroThreshold", DOUBLE),
};

const SUMMARY_POINT: Schema = {
  ...TOTALS,
  6: many("quantileValues", message({ 1: one("quantile", DOUBLE), 2: one("value", DOUBLE) })),
  7: ATTRIBUTES,
  8: FLAGS,
};

function data(kind: MetricKind, point: Schema): Field {
  return one(kind, message({ 1: many("dataPoints", message(point)) }));
}

const METRIC: Schema = {
  1: one("name", STRING),
  5: data("gauge", NUMBER_POINT),
  7: data("sum", NUMBER_POINT),
  9: data("histogram", HISTOGRAM_POINT),
  10: data("exponentialHistogram", EXPONENTIAL_POINT),
  11: data("summary", SUMMARY_POINT),
};

const SCOPE_METRICS: Schema = {
  1: one("scope", message({ 1: one("name", STRING), 2: one("version", STRING) })),
  2: many("metrics", message(METRIC)),
};

const RESOURCE_METRICS: Schema = {
  1: one("resource", message({ 1: ATTRIBUTES })),
  2: many("scopeMetrics", message(SCOPE_METRICS)),
};

export const EXPORT_REQUEST: Schema = { 1: many("resourceMetrics", message(RESOURCE_METRICS)) };
