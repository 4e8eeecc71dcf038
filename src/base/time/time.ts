/** A unit of time. */
export type Precision = "ns" | "us" | "ms" | "s" | "m" | "h";

/** Nanoseconds in each unit. */
export const NANOSECONDS: Readonly<Record<Precision, bigint>> = {
  ns: 1n,
  us: 1000n,
  ms: 1_000_000n,
  s: 1_000_000_000n,
  m: 60_000_000_000n,
  h: 3_600_000_000_000n,
};

const ISO =
  /^\d{4}-\d\d-\d\d(?:[T ](?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:[.,]\d{1,9}0*)?)? ?(?:Z|[+-](?:[01]\d|2[0-3])(?::?[0-5]\d)?)?)?$/i;

/** Where the parts of such a time end, as in 2025-04-03T10:00:00. */
const DATE_END = 10;
const MINUTE_END = 16;
const SECOND_END = 19;

/** The days before each month of a year that is no leap year, and those of the whole year. */
const DAYS_BEFORE = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];

/** An ISO 8601 time in two parts that a `number` holds exactly. Without a zone it is read as UTC. */
export interface IsoParts {
  /** Whole milliseconds since 1970. */
  ms: number;
  /** Nanoseconds after `ms`, below a million. */
  extraNs: number;
  hasClock: boolean;
  hasZone: boolean;
}

/** Parses an ISO 8601 date or time to the nanosecond, or returns `undefined`. */
export function parseIsoParts(text: string): IsoParts | undefined {
  if (!ISO.test(text)) return undefined;
  const year = pairAt(text, 0) * 100 + pairAt(text, 2);
  const days = daysSince1970(year, pairAt(text, 5), pairAt(text, 8));
  if (days === undefined) return undefined;
  const midnight = days * 86_400_000;
  if (text.length === DATE_END) {
    return { ms: midnight, extraNs: 0, hasClock: false, hasZone: false };
  }
  const hasSeconds = text.length > MINUTE_END && text[MINUTE_END] === ":";
  const seconds = hasSeconds ? pairAt(text, 17) : 0;
  let at = hasSeconds ? SECOND_END : MINUTE_END;
  let ns = 0;
  if (at < text.length && (text[at] === "." || text[at] === ",")) {
    at++;
    for (let unit = 1e8; at < text.length && isDigit(text, at); at++) {
      ns += digitAt(text, at) * unit;
      unit = unit / 10 | 0;
    }
  }
  const offset = offsetAt(text, at);
  const minutes = pairAt(text, 11) * 60 + pairAt(text, 14) - (offset ?? 0);
  const ms = midnight + (minutes * 60 + seconds) * 1000 + Math.floor(ns / 1e6);
  return { ms, extraNs: ns % 1e6, hasClock: true, hasZone: offset !== undefined };
}

function digitAt(text: string, at: number): number {
  return text.charCodeAt(at) - 0x30;
}

function isDigit(text: string, at: number): boolean {
  return digitAt(text, at) >= 0 && digitAt(text, at) <= 9;
}

function pairAt(text: string, at: number): number {
  return digitAt(text, at) * 10 + digitAt(text, at + 1);
}

/** The minutes by which the zone that ends `text` is ahead of UTC, if one stands at `start`. */
function offsetAt(text: string, start: number): number | undefined {
  const at = start < text.length && text[start] === " " ? start + 1 : start;
  if (at === text.length) return undefined;
  if (at === text.length - 1) return 0; // It is "Z".
  const hasMinutes = text.length > at + 3;
  const minutes = pairAt(text, at + 1) * 60 + (hasMinutes ? pairAt(text, text.length - 2) : 0);
  return text[at] === "-" ? -minutes : minutes;
}

/** It gives nothing for a date that the calendar lacks. */
function daysSince1970(year: number, month: number, day: number): number | undefined {
  if (month < 1 || month > 12 || day < 1) return undefined;
  const leapDay = leapYearsBefore(year + 1) - leapYearsBefore(year);
  const dayOfYear = DAYS_BEFORE[month - 1] + (month > 2 ? leapDay : 0) + day - 1;
  if (dayOfYear >= DAYS_BEFORE[month] + (month >= 2 ? leapDay : 0)) return undefined;
  return (year - 1970) * 365 + leapYearsBefore(year) - leapYearsBefore(1970) + dayOfYear;
}

/** They are counted from the year 0, which is one. */
function leapYearsBefore(year: number): number {
  return Math.ceil(year / 4) - Math.ceil(year / 100) + Math.ceil(year / 400);
}

/** An ISO 8601 time in nanoseconds since 1970. Without a zone it is read as UTC. */
export interface IsoTime {
  ns: bigint;
  hasClock: boolean;
  hasZone: boolean;
}

/** `parseIsoParts`, with the time as one `bigint`. */
export function parseIso(text: string): IsoTime | undefined {
  const parts = parseIsoParts(text);
  if (!parts) return;
  const { ms, extraNs, hasClock, hasZone } = parts;
  return { ns: BigInt(ms) * NANOSECONDS.ms + BigInt(extraNs), hasClock, hasZone };
}
