// From data points to the rows that openGemini's own route stores.

import { toJson } from "../../../base/messages.ts";
import { areSameAttributes, decimalText, tagsOf } from "./attributes.ts";
import type { DataPoint, MetricKind, ScopeMetrics } from "./schema.ts";

/** A row, without the tags that it shares with its whole scope. A `bigint` is an integer field. */
export interface Row {
  readonly measurement: string;
  readonly tags: ReadonlyMap<string, string>;
  readonly fields: Map<string, number | bigint | string>;
  readonly time: bigint;
  /** How many data points it has. */
  points: number;
  /** Why it is handed back. */
  readonly fault?: string | undefined;
}

const KINDS: readonly MetricKind[] = [
  "gauge",
  "sum",
  "histogram",
  "exponentialHistogram",
  "summary",
];
const START_TIME = "start_time_unix_nano";
/** The flag of a point which says that its series has ended. */
const NO_RECORDED_VALUE = 1n;

const NO_SCOPE_NAME =
  "its scope has no name, which would be the measurement. Give the meter a name";
const EXPONENTIAL = "it is an exponential histogram, which openGemini does not store. " +
  "Use the aggregation with explicit buckets";

/** The rows of one scope. `onSkip` is called for each point that has no value. */
export function* rowsOf({ scope, metrics = [] }: ScopeMetrics, onSkip: () => void): Generator<Row> {
  const numbers = new NumberRows(scope?.name ?? "");
  for (const metric of metrics) {
    const { name = "" } = metric;
    for (const kind of KINDS) {
      for (const point of metric[kind]?.dataPoints ?? []) {
        const isNumber = kind === "gauge" || kind === "sum";
        const value = point.asDouble ?? point.asInt;
        const hasEnded = point.flags !== undefined && (point.flags & NO_RECORDED_VALUE) !== 0n;
        if (hasEnded || (isNumber && value === undefined)) onSkip();
        else if (isNumber) numbers.add(name, value!, point);
        else if (kind === "exponentialHistogram") yield exponentialRow(name, point);
        else yield* distributionRows(name, point);
      }
    }
  }
  yield* numbers.rows;
}

/** A row that points may share, with the first of them. */
interface Shared {
  readonly row: Row;
  readonly first: DataPoint;
  /** The row that came after it last time. Metrics mostly list their points in one order. */
  next: Shared | undefined;
}

/** The gauges and sums of one scope. Points with the same attributes and time share a row. */
class NumberRows {
  readonly rows: Row[] = [];
  readonly #measurement: string;
  readonly #shared = new Map<string, Shared>();
  #latest: Shared | undefined;

  constructor(scopeName: string) {
    this.#measurement = measurementOf(scopeName);
  }

  /** A point that may be refused gets a row of its own, so that it takes no other with it. */
  add(name: string, value: number | bigint, point: DataPoint): void {
    const isSafe = isUsualName(name) &&
      (typeof value === "number" ? isFinite(value) : isExactFloat(value));
    const row = isSafe ? this.#sharedRow(point) : this.#newRow(point, tagsOf(point.attributes));
    row.fields.set(name, value);
    row.points++;
  }

  #sharedRow(point: DataPoint): Row {
    const expected = this.#latest?.next;
    const shared = expected && areAlike(expected.first, point) ? expected : this.#find(point);
    if (this.#latest) this.#latest.next = shared;
    this.#latest = shared;
    return shared.row;
  }

  #find(point: DataPoint): Shared {
    const tags = tagsOf(point.attributes);
    const key = keyOf(tags, point.timeUnixNano);
    const known = this.#shared.get(key);
    if (known) return known;
    const shared = { row: this.#newRow(point, tags), first: point, next: undefined };
    this.#shared.set(key, shared);
    return shared;
  }

  #newRow(point: DataPoint, tags: Row["tags"]): Row {
    const row = rowOf(
      this.#measurement,
      point,
      tags,
      this.#measurement ? undefined : NO_SCOPE_NAME,
    );
    row.points = 0;
    this.rows.push(row);
    return row;
  }
}

function isUsualName(name: string): boolean {
  return /^[\w./-]{1,255}$/.test(name) && name !== "time";
}

function areAlike(point: DataPoint, other: DataPoint): boolean {
  return point.timeUnixNano === other.timeUnixNano &&
    areSameAttributes(point.attributes, other.attributes);
}

function keyOf(tags: ReadonlyMap<string, string>, time = 0n): string {
  let key = `${time}`;
  for (const name of [...tags.keys()].sort()) {
    const value = tags.get(name)!;
    key += `,${name.length},${name}${value.length},${value}`;
  }
  return key;
}

/** The row of a histogram or a summary. Floats that no line holds get a second one. */
function* distributionRows(name: string, point: DataPoint): Generator<Row> {
  const { count = 0n, sum = 0, min, max, bucketCounts = [], explicitBounds = [] } = point;
  const totals = runningTotals(bucketCounts);
  const row = rowOf(measurementOf(name), point, tagsOf(point.attributes), faultOf(point, totals));
  const { fields } = row;
  fields.set("count", row.fault ? count : Number(count)).set("sum", sum);
  if (min !== undefined) fields.set("min", min);
  if (max !== undefined) fields.set("max", max);
  for (const [i, total] of totals.entries()) {
    fields.set(decimalText(explicitBounds[i] ?? Infinity), row.fault ? total : Number(total));
  }
  for (const { quantile = 0, value = 0 } of point.quantileValues ?? []) {
    fields.set(decimalText(quantile), value);
  }
  const notFinite = [...fields].filter(([, v]) => typeof v === "number" && !isFinite(v));
  const isSplit = notFinite.length > 0 && !row.fault;
  if (isSplit) notFinite.forEach(([key]) => fields.delete(key));
  yield row;
  if (isSplit) yield { ...row, fields: new Map(notFinite), points: 0 };
}

/** The server stores each bucket with the counts of all those below it. */
function runningTotals(bucketCounts: readonly bigint[]): bigint[] {
  let total = 0n;
  return bucketCounts.map((inBucket) => {
    total += inBucket;
    return total;
  });
}

function faultOf(
  { count = 0n, bucketCounts = [], explicitBounds = [] }: DataPoint,
  totals: readonly bigint[],
): string | undefined {
  const more = bucketCounts.length - explicitBounds.length;
  if (bucketCounts.length > 0 && more !== 0 && more !== 1) {
    return `it has ${bucketCounts.length} buckets and ${explicitBounds.length} bounds. ` +
      "Give one bucket more than bounds";
  }
  if ([count, ...totals].every(isExactFloat)) return undefined;
  return "its counts are stored as floats, and one has more digits than a float holds. Reset it";
}

function exponentialRow(name: string, point: DataPoint): Row {
  const row = rowOf(measurementOf(name), point, tagsOf(point.attributes), EXPONENTIAL);
  row.fields.set("exponential_histogram", toJson({ ...point, attributes: undefined }));
  return row;
}

function rowOf(measurement: string, point: DataPoint, tags: Row["tags"], fault?: string): Row {
  const { startTimeUnixNano: start, timeUnixNano: time = 0n } = point;
  const fields: Row["fields"] = new Map();
  // The server rounds it through a float.
  if (start) fields.set(START_TIME, BigInt(Number(start)));
  return { measurement, tags, fields, time, points: 1, fault };
}

function measurementOf(name: string): string {
  return name.replaceAll("/", "-");
}

function isExactFloat(whole: bigint): boolean {
  return BigInt(Number(whole)) === whole;
}
