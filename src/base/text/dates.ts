// Reads dates and times as people write them. Tables, rows and the command all read them here.

import { type IsoTime, NANOSECONDS, parseIso } from "../time/time.ts";
import type { Reading } from "./values.ts";

/** Whether the day or the month comes first, in a date that has the year last. */
export type DateOrder = "dmy" | "mdy";

/** The fault of a date such as 03/04/2025, where no order is given. */
export const UNKNOWN_ORDER = "the day or the month may come first";
const NOT_A_TIME = "it is not a time";

/** No way of writing a time is longer. */
const MAX_CHARACTERS = 100;
const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +/i;
const COMPACT = /^((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:T?(\d\d)(\d\d)(\d\d)?(Z)?)?$/;
const YEAR_FIRST = /^(\d{4})([/.-])(\d\d?)\2(\d\d?)(?!\d)/;
const YEAR_LAST = /^(\d\d?)([/.-])(\d\d?)\2(\d{4}|\d\d)(?!\d)/;
const DAY_THEN_NAME = /^(\d\d?)\.?[ -]([a-z]{3,9})\.?[ -](\d{4})(?!\d)/i;
const NAME_THEN_DAY = /^([a-z]{3,9})\.? (\d\d?),? (\d{4})(?!\d)/i;
const CLOCK = /,? +(\d\d?)(:\d\d(?::\d\d(?:[.,]\d+)?)?)(?:\s*([ap])\.?m\.?)?/i;
const DOTTED_CLOCK = /^(\d{4}-\d\d-\d\d)[T ]+(\d\d?)\.(\d\d)\.(\d\d)(?!\d)/;
/** Go prints a zone's name after its offset. */
const NAME_AFTER_OFFSET = /(?<=\d [+-]\d{4}) (?:[A-Z]{3,5}|[+-]\d\d)$/;
const END_OF_DAY = /(?<=^\d{4}-\d\d-\d\d[T ])24(?=:00(?::00(?:[.,]0+)?)?(?![\d:.,]))/;
const NAMED_UTC = / ?(?:UTC|GMT)([+-][\d:]+)?$/;

/** Whether `text` is a date without separators, such as 20250403. It may be a count since 1970 too. */
export function isCompactDate(text: string): boolean {
  return COMPACT.test(text);
}

/** A date, with or without a clock and a zone. One that has the year last needs its `order`. */
export function readDate(text: string, order?: DateOrder): Reading<IsoTime> {
  if (text.length >= MAX_CHARACTERS) return { fault: NOT_A_TIME };
  const iso = parseIso(text);
  if (iso) return { value: iso };
  const date = text.replace(WEEKDAY, "");
  if (!order && needsOrder(date)) return { fault: UNKNOWN_ORDER };
  const rewritten = withIsoClock(withIsoDate(date, order));
  const value = parseIso(rewritten.replace(END_OF_DAY, "00"));
  if (!value) return { fault: NOT_A_TIME };
  return {
    value: END_OF_DAY.test(rewritten) ? { ...value, ns: value.ns + 24n * NANOSECONDS.h } : value,
  };
}

/** `readDate`, for text that stands alone, where no other value or flag can settle a doubt. */
export function readMoment(text: string): Reading<IsoTime> {
  if (isCompactDate(text) && /^\d+$/.test(text)) {
    return { fault: "it may be a date, or a count since 1970. Write a date as 2025-04-03" };
  }
  const { value, fault } = readDate(text);
  return value ? { value } : { fault: `${fault}. Write it as 2025-04-03 10:00:00` };
}

function needsOrder(text: string): boolean {
  const [date, first, , second, year] = YEAR_LAST.exec(text) ?? [];
  return date !== undefined && (Number(first) !== Number(second) || year.length === 2);
}

function withIsoDate(text: string, order: DateOrder | undefined): string {
  return text
    .replace(COMPACT, (_, year, month, day, hour, minute, second = "00", zone = "") => {
      const clock = hour ? ` ${hour}:${minute}:${second}${zone}` : "";
      return isoDate(year, month, day) + clock;
    })
    .replace(YEAR_FIRST, (_, year, __, month, day) => isoDate(year, month, day))
    .replace(DAY_THEN_NAME, (_, day, name, year) => isoDate(year, monthOf(name), day))
    .replace(NAME_THEN_DAY, (_, name, day, year) => isoDate(year, monthOf(name), day))
    .replace(YEAR_LAST, (_, first, __, second, year) => {
      return order === "dmy" ? isoDate(year, second, first) : isoDate(year, first, second);
    });
}

function withIsoClock(text: string): string {
  return text
    .replace(DOTTED_CLOCK, "$1 $2:$3:$4")
    .replace(NAME_AFTER_OFFSET, "")
    .replace(CLOCK, (clock, hour, rest, half) => {
      if (!half) return ` ${twoDigits(hour)}${rest}`;
      if (Number(hour) > 12) return clock;
      const afternoon = /p/i.test(half) ? 12 : 0;
      return ` ${twoDigits(Number(hour) % 12 + afternoon)}${rest}`;
    })
    .replace(NAMED_UTC, (_, offset) => offset ?? "Z");
}

/** A year of two digits is between 1970 and 2069. */
function isoDate(year: string, month: string | number, day: string): string {
  const century = Number(year) < 70 ? "20" : "19";
  return `${year.length === 2 ? century : ""}${year}-${twoDigits(month)}-${twoDigits(day)}`;
}

function monthOf(name: string): number {
  return MONTHS.indexOf(name.slice(0, 3).toLowerCase()) + 1;
}

function twoDigits(digits: string | number): string {
  return `${digits}`.padStart(2, "0");
}
