// NDJSON: on each line a point, one of Telegraf's metrics, or a plain object.

import { toBytes, toText } from "../../base/bytes.ts";
import { parseExactJson } from "../../base/json.ts";
import { isObject } from "../../base/kinds.ts";
import { messageOf, show } from "../../base/messages.ts";
import { looseName } from "../../base/near_miss.ts";
import { GARBLED, NOT_UTF8 } from "../../base/text/file.ts";
import { RowSplitter, type TextRow } from "../../base/text/rows.ts";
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

/** A character takes up to three bytes. */
const MAX_LINE_BYTES = MAX_ROW_LENGTH * 3;
const ONE_A_LINE = "Write each record on a line of its own";

/** The rows of an NDJSON file. A record without a measurement gets `measurement()`. */
export async function* ndjsonRows(
  texts: AsyncIterable<string>,
  settings: ColumnSettings,
  measurement: () => string,
): AsyncGenerator<SourceRow[]> {
  const encoder = new RecordEncoder(settings, measurement);
  const splitter = RowSplitter.ofStream("ndjson", {
    bytes: MAX_LINE_BYTES,
    fault: `it has over ${MAX_LINE_BYTES} bytes. ${ONE_A_LINE}`,
  });
  let isFirst = true;

  function* rowsOf(rows: Iterable<TextRow>): Generator<SourceRow> {
    for (const { bytes, lineNumber: line } of rows) {
      const text = toText(bytes).trim();
      if (text === "") continue;
      if (isFirst && /^(\[|\{$|\{\s*"metrics")/.test(text)) {
        throw new Error(`The file is one JSON document. ${ONE_A_LINE}, as jq -c '.[]' does`);
      }
      isFirst = false;
      yield { line, text, encode: () => encoder.encode(text, line) };
    }
  }

  for await (const text of texts) yield [...rowsOf(splitter.push(toBytes(text)))];
  yield [...rowsOf(splitter.end())];
}

/** Turns the records of one file into lines. The first plain object shows how times are written. */
class RecordEncoder {
  readonly #settings: ColumnSettings;
  readonly #measurement: () => string;
  readonly #readPoint: ReturnType<typeof pointReader>;
  readonly #digitsOf = numberReader(".", ",");
  #timeKeys: readonly string[] | undefined;
  #times: TimeReader | undefined;

  constructor(settings: ColumnSettings, measurement: () => string) {
    this.#settings = settings;
    this.#measurement = measurement;
    this.#readPoint = pointReader(settings.config.precision);
    this.#timeKeys = settings.time;
  }

  encode(text: string, lineNumber: number): Uint8Array {
    if (GARBLED.test(text)) throw new Error(NOT_UTF8);
    let value: unknown;
    try {
      value = parseExactJson(text);
    } catch (error) {
      throw new Error(`it is not JSON: ${messageOf(error)}`);
    }
    if (isObject(value) && !isObject(value.fields)) value = this.#pointOf(value);
    if (isObject(value) && (value.measurement ?? value.name ?? null) === null) {
      value = { ...value, measurement: this.#measurement() };
    }
    const { bytes, start, end, fault } = this.#readPoint(value, lineNumber);
    if (fault !== undefined) throw new Error(fault);
    return bytes.subarray(start, end);
  }

  /** A plain object as a point. Its keys are columns, and their JSON types are the fields' types. */
  #pointOf(row: Plain): Plain {
    const { tags, types } = this.#settings;
    this.#timeKeys ??= timeColumnsOf(Object.keys(row));
    const keys = this.#timeKeys;
    for (const key of [...tags, ...keys].filter((key) => !(key in row))) {
      const near = Object.keys(row).find((own) => looseName(own) === looseName(key));
      if (near) throw new Error(`it has no ${show(key)}, but it has ${show(near)}`);
    }
    const time = keys.map((key) => `${row[key] ?? ""}`).join(" ");
    const times = this.#times ?? timeReader([time], this.#settings);
    const timestamp = keys.length > 0 ? formatIso(times.read(time)) : undefined;
    this.#times = times;
    const fields = Object.entries(row).filter(([key]) =>
      !tags.includes(key) && !keys.includes(key) && types.get(key) !== "skip"
    );
    return {
      tags: Object.fromEntries(tags.map((key) => [key, row[key]])),
      fields: Object.fromEntries(fields.map(([key, value]) => [key, this.#typed(key, value)])),
      timestamp,
    };
  }

  /** `given` in the type that `--type` names for `key`, if it names one. */
  #typed(key: string, given: unknown): unknown {
    const type = this.#settings.types.get(key);
    if (!type || type === "skip" || given === null) return given;
    if (typeof given === "object" && `${given}`.startsWith("[")) return given;
    const value = valueOf(`${given}`, type, key, this.#digitsOf);
    return typeof value === "bigint" ? { type, value } : value;
  }
}
