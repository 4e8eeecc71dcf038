// What a value becomes in a column of each SQL type. It may come as text, as from a CSV reader.

import { sameDecimal, scaleDecimal } from "../base/decimal.ts";
import { checkExactInteger, coerceOrRefuse, refuse, type Target } from "../base/refusal.ts";
import { GARBLED, NOT_UTF8 } from "../base/text_file.ts";
import { type IsoTime, parseIso, type Precision } from "../base/time/time.ts";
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

const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d{1,3})?$/i;

function checkNumber(value: unknown, place: string): void {
  if (typeof value === "number" || typeof value === "bigint") return;
  if (typeof value === "string" && value.length < 400 && NUMBER.test(value)) return;
  const why = typeof value === "string" && /\d,\d/.test(value)
    ? "a comma may mark decimals or thousands. Write 1.234 or 1234"
    : "it is not a plain number";
  refuse(place, value, why);
}

function integer(name: string, bits: number): SqlType {
  const most = 2n ** BigInt(bits - 1) - 1n;
  const usual = Math.min(Number(most), Number.MAX_SAFE_INTEGER);
  const convert: Convert = (value, place, context) => {
    if (Number.isInteger(value) && Math.abs(value as number) <= usual) return value;
    checkNumber(value, place);
    if (typeof value === "string" && /^[+-]?[1-9]\d{0,2}\.\d{3}$/.test(value)) {
      refuse(place, value, "the point may mark decimals or thousands. Write digits alone");
    }
    const whole = scaleDecimal(`${Number.isInteger(value) ? BigInt(value as number) : value}`, 1n);
    if (!whole) refuse(place, value, "it is not finite");
    if (!whole.exact) coerceOrRefuse(context, place, value, "it is not a whole number");
    checkExactInteger(context, place, value);
    if (whole.value <= most && whole.value >= ~most) return whole.value;
    coerceOrRefuse(context, place, value, `${name} holds ${~most} to ${most}`);
    return whole.value < 0n ? ~most : most;
  };
  return { field: "integer", convert };
}

const FLOAT: SqlType = {
  field: "float",
  convert(value, place) {
    checkNumber(value, place);
    return typeof value === "string" ? Number(value) : value;
  },
};

const DECIMAL: SqlType = {
  field: "float",
  convert(value, place, context) {
    if (typeof value === "number") return value;
    checkNumber(value, place);
    if (!sameDecimal(`${value}`, `${Number(value)}`)) {
      coerceOrRefuse(context, place, value, `a float would hold ${Number(value)}`);
    }
    return Number(value);
  },
};

/** A DECIMAL that is a tag is text, and keeps every digit. */
export const toDigits: Convert = (value, place) => (checkNumber(value, place), value);

const BOOLEAN: SqlType = {
  field: "boolean",
  convert(value, place) {
    if (typeof value === "boolean") return value;
    const text = typeof value === "object" ? "" : String(value);
    if (/^(true|t|yes|1)$/i.test(text)) return true;
    return /^(false|f|no|0)$/i.test(text) ? false : refuse(place, value, "write true or false");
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
      ? refuse(place, value, "it is not text")
      : String(value);
  },
};

/** A time as a sink takes it: text becomes ISO with a zone, or a count of `precision`. */
export const toTimestamp: Convert = (value, place, { zone }) => {
  if (typeof value !== "string") return value;
  if (/^(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6})?$/.test(value)) {
    refuse(place, value, "it may be a date, or a count since 1970. Write a date as 2025-04-03");
  }
  if (/^-?\d{1,20}$/.test(value)) return BigInt(value);
  const iso = parseYearFirst(value);
  if (iso) return formatIso(zone.resolve(iso, place, value));
  const why = /^\d\d?[/.-]\d\d?[/.-]\d/.test(value)
    ? "the day or the month may come first"
    : "it is not a time";
  return refuse(place, value, `${why}. Write it as 2025-04-03 10:00:00, or in digits alone`);
};

/** An ISO time, or one whose date has the year first and slashes or dots: 2015/1/31 1:00. */
function parseYearFirst(text: string): IsoTime | undefined {
  const two = (digits: string): string => digits.padStart(2, "0");
  return parseIso(
    text.replace(
      /^(\d{4})([/.-])(\d\d?)\2(\d\d?)(?!\d)/,
      (_, y, __, m, d) => `${y}-${two(m)}-${two(d)}`,
    )
      .replace(/ (\d):/, " 0$1:"),
  );
}

/** A day as text, such as "2025-04-03". */
const toDay: Convert = (value, place) => {
  const iso = value instanceof Date
    ? parseIso(value.toJSON())
    : typeof value === "string" && parseYearFirst(value);
  const text = iso && formatIso(iso.ns);
  if (text && text.endsWith("T00:00:00.000Z")) return text.slice(0, 10);
  return refuse(
    place,
    value,
    "a DATE is a day. Write it as 2025-04-03, or give a Date at midnight UTC",
  );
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
