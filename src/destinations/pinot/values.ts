// What Pinot would change in silence, for a column of each type.

import { toHex } from "../../base/bytes.ts";
import { LongDecimal, parseExactJson, stringifyExactJson } from "../../base/json.ts";
import { isBytes } from "../../base/kinds.ts";
import { isDecimal } from "../../base/numbers/decimal.ts";
import { type Range, signedRange, toWhole } from "../../base/numbers/whole.ts";
import { checkUnicode, coerceOrRefuse, refuse, type Target } from "../../base/refusal.ts";
import { NANOSECONDS } from "../../base/time/time.ts";
import { toNanoseconds } from "../../base/time/timestamp.ts";
import { floatInJson, fromHex, toFloat } from "../row_values.ts";

/** A column, as the table's schema has it. */
export interface FieldSpec {
  name: string;
  dataType: string;
  singleValueField?: boolean;
  maxLength?: number;
  maxLengthExceedStrategy?: string;
  notNull?: boolean;
  /** For a time, like "1:MILLISECONDS:EPOCH". */
  format?: string;
  transformFunction?: string;
}

/** Gives a value as Pinot stores it exactly, or refuses it. */
type Check = (value: unknown, place: string, target: Target, spec: FieldSpec) => unknown;

const DEFAULT_MAX_LENGTH = 512;
const INT = signedRange("INT", 32);
const LONG = signedRange("LONG", 64);

function whole(range: Range): Check {
  return (value, place, target) => {
    if (typeof value === "number" && value === (value | 0)) return value;
    const exact = toWhole(range, value, place, target);
    return Number.isSafeInteger(Number(exact)) ? Number(exact) : String(exact);
  };
}

function float(bits: 32 | 64): Check {
  return (given, place, target) => {
    const value = toFloat(bits, given, place, target);
    if (isNaN(value) || Object.is(value, -0)) {
      coerceOrRefuse(
        target,
        place,
        given,
        "newer releases of Pinot store NaN as null, and -0 as 0",
      );
    }
    return floatInJson(value);
  };
}

/** The longest value that the column keeps. By default, only strings have a limit. */
function maxLengthOf(spec: FieldSpec): number {
  const { dataType, maxLength = DEFAULT_MAX_LENGTH, maxLengthExceedStrategy: strategy } = spec;
  const isLimited = strategy ? strategy !== "NO_ACTION" : dataType === "STRING";
  return isLimited ? maxLength : Infinity;
}

/** `value`, if its `length` fits the column. Cutting it would not give a nearby value. */
function fitting(value: string, length: number, place: string, spec: FieldSpec): string {
  const most = maxLengthOf(spec);
  return length <= most
    ? value
    : refuse(place, value, `Pinot would cut it to its maxLength, ${most}`);
}

const text: Check = (value, place, target, spec) => {
  const maxLength = maxLengthOf(spec);
  if (typeof value !== "string") refuse(place, value, "give a string");
  checkUnicode(target, place, value);
  const nul = value.indexOf("\0");
  if (nul >= 0) coerceOrRefuse(target, place, value, "Pinot would cut it at the NUL");
  if (value.length > maxLength) {
    coerceOrRefuse(target, place, value, `Pinot would cut it to its maxLength, ${maxLength}`);
  }
  return value.slice(0, nul < 0 ? maxLength : Math.min(nul, maxLength)).toWellFormed();
};

export const CHECKS: ReadonlyMap<string, Check> = new Map(Object.entries<Check>({
  INT: whole(INT),
  LONG: whole(LONG),
  FLOAT: float(32),
  DOUBLE: float(64),
  // As a JSON number it would pass through a double.
  BIG_DECIMAL: (value, place) =>
    (typeof value !== "object" || value instanceof LongDecimal) && isDecimal(`${value}`)
      ? `${value}`
      : refuse(place, value, "give a decimal number"),
  BOOLEAN: (value, place) =>
    typeof value === "boolean" ? value : refuse(place, value, "give true or false"),
  TIMESTAMP(value, place, target, spec) {
    const ns = toNanoseconds(value, target, place);
    if (ns % NANOSECONDS.ms !== 0n) {
      coerceOrRefuse(target, place, value, "it is finer than a millisecond");
    }
    return whole(LONG)(ns / NANOSECONDS.ms, place, target, spec);
  },
  STRING: text,
  // Of an object, Pinot would drop nulls and empty arrays. Text it keeps.
  JSON(value, place, _, spec) {
    let json: string;
    try {
      json = stringifyExactJson(typeof value === "string" ? parseExactJson(value) : value);
    } catch {
      refuse(place, value, "it is not JSON. Give an object, or valid JSON as text");
    }
    return fitting(json, json.length, place, spec);
  },
  BYTES(value, place, _, spec) {
    const bytes = isBytes(value) ? value : fromHex(value);
    if (!bytes) refuse(place, value, "give a Uint8Array, or hex");
    return fitting(bytes === value ? toHex(bytes) : value as string, bytes.length, place, spec);
  },
}));
