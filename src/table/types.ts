// What a value becomes in a column of each SQL type. It may come as text, as from a CSV reader.

import { isDate } from "../base/kinds.ts";
import { sameDecimal } from "../base/numbers/decimal.ts";
import { signedRange, toWhole } from "../base/numbers/whole.ts";
import { coerceOrRefuse, refuse, type Target } from "../base/refusal.ts";
import { isCompactDate, readMoment } from "../base/text/dates.ts";
import { GARBLED, NOT_UTF8 } from "../base/text/file.ts";
import { accept, readBoolean, readDigits, readFloat } from "../base/text/values.ts";
import type { Precision } from "../base/time/time.ts";
import { toNanoseconds } from "../base/time/timestamp.ts";
import { formatIso, type TimeZone } from "../base/time/zone.ts";
import type { FieldType } from "../line_protocol/point.ts";

/** What conversions depend on. */
export interface Context extends Target {
  readonly precision: Precision;
  readonly zone: TimeZone;
}

/** Converts a value that is not null. Text comes trimmed, unless it stays text. */
export type Convert = (value: unknown, place: string, context: Context) => unknown;

/** One SQL type. */
export interface SqlType {
  field: FieldType;
  convert: Convert;
  /** Converts a value for the point's time, where that differs from `convert`. */
  asTime?: Convert;
}

/** A number, or its digits, as it was given. A DECIMAL that is a tag is text, and keeps every digit. */
export const toDigits: Convert = (value, place, context) => {
  if (typeof value === "number" || typeof value === "bigint") return value;
  if (typeof value !== "string") {
    refuse(place, value, "it is not a plain number. Write digits, as in -1234.5");
  }
  return accept(readDigits(value), place, value, context);
};

function integer(name: string, bits: number): SqlType {
  const range = signedRange(name, bits);
  const most = Math.min(Number(range.most), Number.MAX_SAFE_INTEGER);
  return {
    field: "integer",
    convert(value, place, context) {
      if (Number.isInteger(value) && Math.abs(value as number) <= most) return value;
      return toWhole(range, toDigits(value, place, context), place, context);
    },
  };
}

const FLOAT: SqlType = {
  field: "float",
  convert(value, place, context) {
    if (typeof value !== "string") return toDigits(value, place, context);
    return accept(readFloat(value), place, value, context);
  },
};

const DECIMAL: SqlType = {
  field: "float",
  convert(value, place, context) {
    if (typeof value === "number") return value;
    const digits = `${toDigits(value, place, context)}`;
    const float = Number(digits);
    if (!sameDecimal(digits, `${float}`)) {
      coerceOrRefuse(context, place, value, `a float would hold ${float}`);
    }
    return float;
  },
};

const BOOLEAN: SqlType = {
  field: "boolean",
  convert(value, place, context) {
    if (typeof value === "boolean") return value;
    const text = typeof value === "object" ? "" : String(value);
    return accept(readBoolean(text), place, value, context);
  },
};

const STRING: SqlType = {
  field: "string",
  asTime: (value, place, context) => toTimestamp(value, place, context),
  convert(value, place) {
    if (typeof value === "string") {
      return GARBLED.test(value) ? refuse(place, value, NOT_UTF8) : value;
    }
    return typeof value === "object" || typeof value === "function"
      ? refuse(place, value, "it is not text. Give a string")
      : String(value);
  },
};

/** A time as a sink takes it: text becomes ISO with a zone, or a count of `precision`. */
export const toTimestamp: Convert = (value, place, context) => {
  if (typeof value !== "string") return value;
  if (/^-?\d{1,20}$/.test(value) && !isCompactDate(value)) return BigInt(value);
  const time = accept(readMoment(value), place, value, context);
  return formatIso(context.zone.resolve(time, place, value));
};

/** A day as text, such as "2025-04-03". */
const toDay: Convert = (value, place) => {
  const given = isDate(value) ? value.toJSON() : value;
  const time = typeof given === "string" ? readMoment(given).value : undefined;
  const text = time && formatIso(time.ns);
  if (text?.endsWith("T00:00:00.000Z")) return text.slice(0, 10);
  const why = "a DATE is a day. Write it as 2025-04-03, or give a Date at midnight UTC";
  return refuse(place, value, why);
};

const DATE: SqlType = {
  field: "string",
  convert: toDay,
  asTime: (value, place, context) => toTimestamp(toDay(value, place, context), place, context),
};

const TIMESTAMP: SqlType = {
  field: "string",
  asTime: toTimestamp,
  convert(value, place, context) {
    const ns = toNanoseconds(toTimestamp(value, place, context), context, place);
    const inRange = ns > -(62n * 10n ** 18n) && ns < 253n * 10n ** 18n;
    return inRange
      ? formatIso(ns)
      : refuse(place, value, "it is past the year 9999. Check source-precision");
  },
};

/** The types that can be written. */
export const SQL_TYPES: ReadonlyMap<string, SqlType> = new Map(Object.entries({
  BOOLEAN,
  TINYINT: integer("TINYINT", 8),
  SMALLINT: integer("SMALLINT", 16),
  INT: integer("INT", 32),
  INTEGER: integer("INTEGER", 32),
  BIGINT: integer("BIGINT", 64),
  FLOAT,
  DOUBLE: FLOAT,
  DECIMAL,
  DEC: DECIMAL,
  NUMERIC: DECIMAL,
  CHAR: STRING,
  VARCHAR: STRING,
  STRING,
  DATE,
  TIMESTAMP,
  TIMESTAMP_LTZ: TIMESTAMP,
}));

/** Flink's other types. A table may have them, where they are not written. */
export const OTHER_TYPES: readonly string[] = [
  "ARRAY",
  "MAP",
  "ROW",
  "MULTISET",
  "TIME",
  "INTERVAL",
  "BINARY",
  "VARBINARY",
  "BYTES",
  "RAW",
  "VARIANT",
];
