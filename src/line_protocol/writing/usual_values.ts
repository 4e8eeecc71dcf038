// The values that most records have, written straight into a buffer that has room for short text.
// Each function returns the position after what it wrote, or 0 for a value that needs more care.

import type { ByteWriter } from "../../base/bytes.ts";
import { INTEGER_SUFFIX, QUOTE } from "../grammar.ts";
import { putDecimal, putInteger } from "./digits.ts";
import { IN_STRING, IN_TAG, putShortText } from "./short_text.ts";
import type { ValueType } from "./value_writer.ts";

export function putUsualTag(out: ByteWriter, start: number, value: unknown): number {
  if (typeof value === "string") {
    return value.length > 0 ? putShortText(out.data, start, value, IN_TAG) : 0;
  }
  return Number.isSafeInteger(value) ? putInteger(out.view, start, value as number) : 0;
}

export function putUsualField(
  out: ByteWriter,
  start: number,
  type: ValueType,
  value: unknown,
): number {
  if (typeof value === "number") {
    if (type === "float" || type === undefined) return putDecimal(out.view, start, value);
    return type === "integer" ? putIntegerField(out, start, value) : 0;
  }
  if (typeof value === "bigint" && (type === "integer" || type === undefined)) {
    return putIntegerField(out, start, Number(value));
  }
  if (typeof value === "string" && (type === "string" || type === undefined)) {
    return putStringField(out, start, value);
  }
  return 0;
}

function putIntegerField({ data, view }: ByteWriter, start: number, value: number): number {
  if (!Number.isSafeInteger(value)) return 0;
  const end = putInteger(view, start, value);
  data[end] = INTEGER_SUFFIX;
  return end + 1;
}

function putStringField({ data }: ByteWriter, start: number, value: string): number {
  const end = putShortText(data, start + 1, value, IN_STRING);
  if (end === 0) return 0;
  data[start] = QUOTE;
  data[end] = QUOTE;
  return end + 1;
}
