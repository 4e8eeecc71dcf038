// NDJSON, or an array of records. Each is a point, one of Telegraf's metrics, or a plain object.

import { attempt } from "../../../base/attempt.ts";
import { toBytes, toText } from "../../../base/bytes.ts";
import { parseExactJson } from "../../../base/json.ts";
import { isObject } from "../../../base/kinds.ts";
import { messageOf } from "../../../base/messages.ts";
import { GARBLED, NOT_UTF8 } from "../../../base/text/file.ts";
import { RowSplitter, type TextRow } from "../../../base/text/rows.ts";
import { pointReader } from "../../../source/formats/json.ts";
import { ObjectColumns, ObjectMapping, type ObjectRow } from "../columns/object_mapping.ts";
import type { Pass } from "../columns/times.ts";
import { type JsonText, JsonValues } from "./json_values.ts";
import { type Plan, sampledRows } from "./sampled.ts";
import type { RowContext, SourceRow } from "./source.ts";

/** A plain object has its `values`, and any other record is a `point`. */
interface JsonRow extends ObjectRow {
  readonly point?: unknown;
}

const PARTS = ["name", "fields", "timestamp"];

/** The records of a JSON file. `isDocument` says that they are not one a line. */
export function jsonRows(
  texts: AsyncIterable<string>,
  context: RowContext,
  { isDocument }: { isDocument: boolean },
): AsyncIterable<SourceRow[]> {
  const { settings } = context;
  const columns = new ObjectColumns(settings);
  const records = (isDocument ? documentRecords : lineRecords)(texts, settings.maxRowLength);
  async function* groups(): AsyncGenerator<JsonRow[]> {
    for await (const group of records) yield group.map((record) => rowOf(record, columns));
  }
  return sampledRows(groups(), settings.zone, (sample) => planOf(sample, columns, context));
}

async function* documentRecords(
  texts: AsyncIterable<string>,
  maxLength: number,
): AsyncGenerator<JsonText[]> {
  const values = new JsonValues(maxLength);
  for await (const text of texts) yield [...values.push(text)];
  values.end();
}

async function* lineRecords(
  texts: AsyncIterable<string>,
  maxLength: number,
): AsyncGenerator<JsonText[]> {
  // A character takes up to three bytes.
  const bytes = maxLength * 3;
  const fault =
    `it has over ${bytes} bytes. Write each record on a line of its own, or raise --max-row-length`;
  const splitter = RowSplitter.ofStream("ndjson", { bytes, fault });
  const recordsOf = (rows: Iterable<TextRow>): JsonText[] =>
    Array.from(rows, ({ bytes, lineNumber }) => ({ line: lineNumber, text: toText(bytes).trim() }))
      .filter(({ text }) => text !== "");
  for await (const text of texts) yield recordsOf(splitter.push(toBytes(text)));
  yield recordsOf(splitter.end());
}

function rowOf({ line, text }: JsonText, columns: ObjectColumns): JsonRow {
  try {
    const value = parse(text);
    if (!isObject(value) || isPoint(value)) return { line, text, cells: [], point: value };
    return { line, text, ...columns.read(value) };
  } catch (error) {
    return { line, text, cells: [], fault: messageOf(error) };
  }
}

function parse(text: string): unknown {
  if (GARBLED.test(text)) throw new Error(NOT_UTF8);
  try {
    return parseExactJson(text);
  } catch (error) {
    throw new Error(`it is not JSON: ${messageOf(error)}`);
  }
}

/** A log may have a key "fields" too, but has others beside it. A point with a stray key is still one. */
function isPoint(value: Record<string, unknown>): boolean {
  if (!isObject(value.fields)) return false;
  return "measurement" in value || "tags" in value ||
    Object.keys(value).every((key) => PARTS.includes(key));
}

function planOf(
  sample: readonly JsonRow[],
  columns: ObjectColumns,
  { settings, measurement, onPlan }: RowContext,
): Plan<JsonRow> {
  const plain = sample.filter(({ values }) => values);
  const mappingOf = (rows: readonly JsonRow[]) =>
    new ObjectMapping(columns, rows, settings, measurement);
  let objects = plain.length > 0 ? mappingOf(plain) : undefined;
  const readPoint = pointReader(settings.config.precision);

  function pointOf(row: JsonRow, pass: Pass | undefined): unknown {
    const { point } = row;
    if (row.values) {
      // Where the sample had only points, the first plain object has to show what the columns are.
      objects ??= mappingOf([row]);
      return objects.pointOf(row, pass);
    }
    const isUnnamed = isObject(point) && (point.measurement ?? point.name ?? null) === null;
    return isUnnamed ? { ...point, measurement: measurement() } : point;
  }

  function encode(row: JsonRow, pass: Pass | undefined): Uint8Array {
    const { bytes, start, end, fault } = readPoint(pointOf(row, pass), row.line);
    if (fault !== undefined) throw new Error(fault);
    return bytes.subarray(start, end);
  }

  const description = objects?.description ?? [];
  const flags = objects?.flags ?? attempt(() => ["--measurement", measurement()]) ?? [];
  if (objects) onPlan(description);
  return {
    mapping: { description, flags, timeline: objects?.keys, encode },
    origin: { format: "ndjson", flags: ["--format", "ndjson", ...flags] },
  };
}
