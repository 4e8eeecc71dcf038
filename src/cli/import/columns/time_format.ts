// Times by a format: strftime's directives, Excel's serial dates, or the ticks of .NET.

import { show } from "../../../base/messages.ts";
import { isDecimal, scaleDecimal } from "../../../base/numbers/decimal.ts";
import { readDate } from "../../../base/text/dates.ts";
import { type IsoTime, NANOSECONDS } from "../../../base/time/time.ts";

/** Gives the time of a cell, or nothing if that does not fit. */
export type TimeParser = (cell: string) => IsoTime | undefined;

const DAY_MS = 86_400_000n;
const EXCEL_DAYS_BEFORE_1970 = 25_569n;
/** A tick is 100 nanoseconds, and they count from the year 1. */
const TICKS_BEFORE_1970 = 621_355_968_000_000_000n;

const MONTH_NAME =
  "jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?";

/** For each directive: the part that it gives, and its digits or its pattern. */
const DIRECTIVES: Readonly<Record<string, readonly [part: string, form: number | string]>> = {
  Y: ["year", "\\d{4}"],
  y: ["shortYear", "\\d\\d"],
  m: ["month", 2],
  b: ["monthName", MONTH_NAME],
  B: ["monthName", MONTH_NAME],
  d: ["day", 2],
  e: ["day", 2],
  j: ["dayOfYear", 3],
  a: ["weekday", "[a-z]+"],
  A: ["weekday", "[a-z]+"],
  H: ["hour", 2],
  I: ["hour", 2],
  p: ["half", "[ap]m"],
  M: ["minute", 2],
  S: ["second", 2],
  f: ["fraction", "\\d{1,9}"],
  g: ["fraction", "\\d{3}"],
  n: ["fraction", "\\d{9}"],
  z: ["offset", "Z|[+-]\\d\\d(?::?\\d\\d)?"],
  Z: ["utc", "UTC|GMT|Z"],
};
const SHORTHANDS: Readonly<Record<string, string>> = {
  F: "%Y-%m-%d",
  T: "%H:%M:%S",
  R: "%H:%M",
  D: "%m/%d/%y",
};
const NUMERIC = /^%-?[YymdejHIMSfgn]$/;

/** The parser for `format`. It throws for a format that cannot give a time. */
export function timeParser(format: string): TimeParser {
  if (format === "excel") return readExcel;
  if (format === "ticks") return readTicks;
  const pattern = patternOf(format);
  return (cell) => {
    const parts = pattern.exec(cell)?.groups;
    return parts && timeOf(parts);
  };
}

function patternOf(format: string): RegExp {
  const tokens = format.replace(/%(.)/g, (all, letter) => SHORTHANDS[letter] ?? all)
    .match(/%-?.?|\s+|./gs) ?? [];
  const parts = new Set<string>();
  const pieces = tokens.map((token, i) => {
    if (token.trim() === "") return "\\s+";
    if (token === "%%" || token[0] !== "%") return token.at(-1)!.replace(/\W/, "\\$&");
    const [part, form] = DIRECTIVES[token.at(-1)!] ?? [];
    if (!part) throw new Error(`${show(token)} is no directive that it knows`);
    if (parts.has(part)) throw new Error(`it has ${show(token)} twice`);
    parts.add(part);
    if (typeof form === "string") return `(?<${part}>${form})`;
    // Without a separator, only its width shows where a number ends.
    const isPacked = NUMERIC.test(tokens[i - 1]) || NUMERIC.test(tokens[i + 1]);
    return `(?<${part}>\\d{${isPacked ? form : 1},${form}})`;
  });
  if (!parts.has("year") && !parts.has("shortYear")) throw new Error("it has no year, %Y or %y");
  if (/%-?I/.test(format) && !parts.has("half")) throw new Error("%I needs %p");
  return new RegExp(`^${pieces.join("")}$`, "i");
}

/** Writes the parts in a form that `readDate` takes, which checks them. */
function timeOf(parts: Record<string, string | undefined>): IsoTime | undefined {
  const { shortYear, monthName, month = "1", day = "1", dayOfYear, hour = "0", half = "" } = parts;
  const { minute = "0", second = "0", fraction = "0", offset, utc } = parts;
  // As in Python and DuckDB, a year of two digits is from 1969 to 2068.
  const year = parts.year ?? `${Number(shortYear) < 69 ? 20 : 19}${shortYear}`;
  let date = monthName ? `${day} ${monthName} ${year}` : `${year}-${month}-${day}`;
  if (dayOfYear) {
    date = new Date(Date.UTC(Number(year), 0, Number(dayOfYear))).toJSON().slice(0, 10);
  }
  if (dayOfYear && !date.startsWith(year)) return undefined;
  const clock = `${hour}:${minute.padStart(2, "0")}:${second.padStart(2, "0")}.${fraction}${half}`;
  return readDate(`${date} ${clock}${offset ?? (utc ? "Z" : "")}`).value;
}

/** Days since 1900, which are rounded to the millisecond, as Excel shows them. */
function readExcel(cell: string): IsoTime | undefined {
  const days = cell.replace(",", ".");
  // Before day 61, Excel counts a 29 February 1900 that never was.
  if (!isDecimal(days) || Number(days) < 61 || Number(days) >= 1e6) return undefined;
  const ms = scaleDecimal(days, DAY_MS)!.value - EXCEL_DAYS_BEFORE_1970 * DAY_MS;
  return { ns: ms * NANOSECONDS.ms, hasClock: true, hasZone: false };
}

function readTicks(cell: string): IsoTime | undefined {
  if (!/^\d{18}$/.test(cell)) return undefined;
  return { ns: (BigInt(cell) - TICKS_BEFORE_1970) * 100n, hasClock: true, hasZone: false };
}
