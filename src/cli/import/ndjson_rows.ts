// NDJSON: on each line a point, one of Telegraf's metrics, or a plain object.

import { parseExactJson } from "../../base/json.ts";
import { messageOf, show } from "../../base/messages.ts";
import { looseName } from "../../base/near_miss.ts";
import { isObject } from "../../base/options.ts";
import { GARBLED, NOT_UTF8 } from "../../base/text_file.ts";
import { formatIso } from "../../base/time/zone.ts";
import { MAX_ROW_LENGTH } from "../../csv/reader.ts";
import { pointReader } from "../../source/formats/json.ts";
import { timeColumnsOf } from "./columns/mapping.ts";
import { numberReader } from "./columns/numbers.ts";
import { type TimeReader, timeReader } from "./columns/times.ts";
import { valueOf } from "./columns/values.ts";
import type { SourceRow } from "./rows.ts";
import type { ColumnSettings } from "./settings.ts";

type Plain = Record<string, unknown>;

/** The rows of an NDJSON file. A record without a measurement gets `measurement()`. */
export async function* ndjsonRows(
  texts: AsyncIterable<string>,
  settings: ColumnSettings,
  measurement: () => string,
): AsyncGenerator<SourceRow[]> {
  const { tags, types, config } = settings;
  const readPoint = pointReader(config.precision);
  const plain = numberReader(".", ",");
  let timeKeys = settings.time;
  let times: TimeReader | undefined;

  /** A plain object as a point. Its keys are columns, and their JSON types are the fields' types. */
  function pointOf(row: Plain): Plain {
    const keys = timeKeys ??= timeColumnsOf(Object.keys(row));
    for (const key of [...tags, ...keys].filter((key) => !(key in row))) {
      const near = Object.keys(row).find((own) => looseName(own) === looseName(key));
      if (near) throw new Error(`it has no ${show(key)}, but it has ${show(near)}`);
    }
    const time = keys.map((key) => `${row[key] ?? ""}`).join(" ");
    const reader = times ?? timeReader([time], settings);
    const timestamp = keys.length > 0 ? formatIso(reader.read(time)) : undefined;
    times = reader;
    const fields = Object.entries(row).filter(([key]) =>
      !tags.includes(key) && !keys.includes(key) && types.get(key) !== "skip"
    );
    return {
      tags: Object.fromEntries(tags.map((key) => [key, row[key]])),
      fields: Object.fromEntries(fields.map(([key, value]) => [key, typed(key, value)])),
      timestamp,
    };
  }

  function typed(key: string, given: unknown): unknown {
    const type = types.get(key);
    if (
      !type || type === "skip" || given === null ||
      (typeof given === "object" && `${given}`.startsWith("["))
    ) return given;
    const value = valueOf(`${given}`, type, key, plain);
    return typeof value === "bigint" ? { type, value } : value;
  }

  function encode(text: string, lineNumber: number): Uint8Array {
    if (GARBLED.test(text)) throw new Error(NOT_UTF8);
    let value: unknown;
    try {
      value = parseExactJson(text);
    } catch (error) {
      throw new Error(`it is not JSON: ${messageOf(error)}`);
    }
    if (isObject(value) && !isObject(value.fields)) value = pointOf(value);
    if (isObject(value) && (value.measurement ?? value.name ?? null) === null) {
      value = { ...value, measurement: measurement() };
    }
    const { bytes, start, end, fault } = readPoint(value, lineNumber);
    if (fault !== undefined) throw new Error(fault);
    return bytes.subarray(start, end);
  }

  let [rest, count, isFirst] = ["", 0, true];
  const rowsOf = (lines: string[]): SourceRow[] =>
    lines.flatMap((whole) => {
      const [line, text] = [++count, whole.trim()];
      if (text === "") return [];
      if (isFirst && /^(\[|\{$|\{\s*"metrics")/.test(text)) {
        throw new Error(
          "The file is one JSON document. Write each record on a line of its own, as jq -c '.[]' does",
        );
      }
      isFirst = false;
      return { line, text, encode: () => encode(text, line) };
    });
  for await (const text of texts) {
    const lines = (rest + text).split(/\r\n|\n|\r(?!$)/);
    rest = lines.pop()!;
    yield rowsOf(lines);
    if (rest.length > MAX_ROW_LENGTH) {
      throw new Error(
        `Line ${
          count + 1
        } has over ${MAX_ROW_LENGTH} characters. Write each record on a line of its own`,
      );
    }
  }
  yield rowsOf([rest]);
}
