// JSON bodies: our own points and Telegraf's metrics, alone, in an array, or one on each line.

import { toBytes, toText, toValidText } from "../../base/bytes.ts";
import { parseExactJson } from "../../base/json.ts";
import { isObject } from "../../base/kinds.ts";
import { messageOf, show } from "../../base/messages.ts";
import { RowSplitter } from "../../base/text/rows.ts";
import type { Precision } from "../../base/time/time.ts";
import { lineOf } from "../../line_protocol/reading/splitter.ts";
import { HttpError } from "../answers.ts";
import { MISPLACED_OTLP } from "./foreign.ts";
import { JsonReader } from "./json_point.ts";
import type { RequestLine } from "./line_list.ts";

/** A JSON value with its line or its place in the array, or the text that is no JSON and why. */
type Item = { number: number; value: unknown; fault?: undefined } | {
  number: number;
  value: string;
  fault: string;
};

const TELEGRAF_BATCH = /^\s*\{\s*"metrics"\s*:\s*\[/;

/**
 * The lines of a JSON body, with their times in nanoseconds. `checkCount` gets the number of records
 * before any is parsed. It throws for a body that is no JSON, or has no point at all.
 */
export function* jsonLines(
  body: Uint8Array,
  options: { isNdjson: boolean; precision: Precision | undefined; checkCount(count: number): void },
): Generator<RequestLine> {
  const text = toValidText(body)?.replace(/^\ufeff/, "");
  if (text === undefined) {
    throw new Error("The body is not UTF-8, perhaps UTF-16 or Latin-1. Send UTF-8");
  }
  const { values, records } = survey(text);
  options.checkCount(records);
  // Telegraf, with `use_batch_format = false`, sends one object on each line under any type.
  const items = (options.isNdjson && !TELEGRAF_BATCH.test(text)) || values > 1
    ? itemsOfLines(body)
    : itemsOf(text);
  const read = pointReader(options.precision);
  let first: Item | undefined;
  let hasPoint = false;
  for (const item of items) {
    const { number, value, fault } = item;
    first ??= item;
    yield fault === undefined
      ? read(value, number)
      : lineOf(toBytes(value), number, `it is not JSON: ${fault}`);
    hasPoint ||= isObject(value) && "fields" in value;
  }
  if (first && !hasPoint) throw unknownJson(first);
}

/** Makes the function that turns one of our points, or one of Telegraf's metrics, into a line. */
export function pointReader(
  precision: Precision | undefined,
): (value: unknown, lineNumber: number) => RequestLine {
  const points = new JsonReader(precision ?? "ms");
  const metrics = new JsonReader(precision ?? "s");
  return (value, lineNumber) => {
    if (!isObject(value) || !("name" in value) || "measurement" in value) {
      return points.lineOf(value, lineNumber);
    }
    const { name, ...rest } = value;
    return metrics.lineOf({ measurement: name, ...rest }, lineNumber);
  };
}

function itemsOf(text: string): Item[] {
  if (text.trim() === "") return [];
  const value = parseExactJson(text);
  const all = isObject(value) && !("fields" in value) && Array.isArray(value.metrics)
    ? value.metrics
    : value;
  return (Array.isArray(all) ? all : [all]).map((value, i) => ({ number: i + 1, value }));
}

function* itemsOfLines(body: Uint8Array): Generator<Item> {
  for (const { bytes, lineNumber: number } of RowSplitter.ofWhole("ndjson", body)) {
    const line = toText(bytes).trim();
    if (line === "") continue;
    try {
      yield { number, value: parseExactJson(line) };
    } catch (error) {
      yield { number, value: line, fault: messageOf(error) };
    }
  }
}

/** Counts, without parsing, the objects and arrays at the top of `text`, and the records in them. */
function survey(text: string): { values: number; records: number } {
  const recordDepth = depthOfRecords(text);
  const counts = { values: 0, records: 0 };
  for (let at = 0, depth = 0, inString = false; at < text.length; at++) {
    const character = text[at];
    if (inString) {
      if (character === "\\") at++;
      else inString = character !== '"';
    } else if (character === '"') inString = true;
    else if (character === "{" || character === "[") {
      if (depth === 0) counts.values++;
      if (depth++ === recordDepth) counts.records++;
    } else if (character === "}" || character === "]") depth--;
  }
  return counts;
}

/** How many brackets are open around each record of `text`. */
function depthOfRecords(text: string): number {
  if (TELEGRAF_BATCH.test(text)) return 2;
  return /^\s*\[/.test(text) ? 1 : 0;
}

function unknownJson({ value, fault }: Item): HttpError {
  if (fault !== undefined) return new HttpError(400, `The body is not JSON: ${fault}`);
  if (
    isObject(value) &&
    Object.keys(value).some((key) => /^resource_?(metrics|spans|logs)$/i.test(key))
  ) {
    return new HttpError(415, MISPLACED_OTLP);
  }
  return new HttpError(
    400,
    'The body has no record. A record looks like { "measurement": …, "fields": … }, and this is ' +
      `${show(value)}. Send one, an array of them, or Telegraf's JSON`,
  );
}
