// Every way in which the importer may read a time.

import { type DateOrder, readDate } from "../../../base/text/dates.ts";
import { readScaled } from "../../../base/text/values.ts";
import { type IsoTime, NANOSECONDS, type Precision } from "../../../base/time/time.ts";
import type { ColumnReading } from "./readings.ts";
import { timeParser } from "./time_format.ts";

export type TimeReading = ColumnReading<IsoTime>;

/** What the flags say about times. */
export interface TimeFlags {
  readonly timeFormat?: string | undefined;
  readonly dateOrder?: DateOrder | undefined;
  readonly precision?: Precision | undefined;
}

const COUNT = /^-?\d{1,20}([.,]\d+)?$/;
const UNIT_NAMES: Record<Precision, string> = {
  ns: "nanoseconds",
  us: "microseconds",
  ms: "milliseconds",
  s: "seconds",
  m: "minutes",
  h: "hours",
};

/** Formats that may be taken unasked. */
const FORMATS = [
  ...["%Y", "%Y-%m", "%Y/%m", "%YM%m", "%m/%Y", "%b %Y", "%b-%Y", "%Y-%b", "%Y %b", "%Y %m"],
  ...["%a %b %d %H:%M:%S %Y", "%a %b %d %H:%M:%S %Z %Y", "%a %b %d %H:%M:%S %z %Y"],
  ...["%d/%b/%Y:%H:%M:%S %z", "%Y%m%d %H:%M", "%Y%m%d %H:%M:%S"],
  ...withClocks(["%d-%b-%y", "%y-%b-%d", "%d/%b/%Y", "%Y-%b-%d"], ["", " %H:%M", " %H:%M:%S"]),
  // Several columns are joined by spaces.
  ...withClocks(["%Y %m %d", "%Y %b %d"], ["", " %H:%M", " %H:%M:%S"]),
  ...withClocks(["%Y %m %d", "%Y %b %d", "%Y-%m-%d"], [" %H", " %H %M", " %H %M %S"]),
];
/** Digits that could be a calendar date. Those of `isCompactDate` can be nothing else. */
const RIVAL_FORMATS = [
  ...["%Y%m", "%Y%j", "%Y%m%d%H", "%Y%j%H%M%S", "%Y%m%d%H%M%S%f"],
  ...withClocks(["%d%m%Y", "%m%d%Y"], ["", "%H"]),
  ...withClocks(["%y%m%d"], ["", "%H%M", "%H%M%S"]),
  "ticks",
];

function withClocks(dates: string[], clocks: string[]): string[] {
  return dates.flatMap((date) => clocks.map((clock) => date + clock));
}

/** `reading`, but only for times from the year `first` up to `last`. */
function between(first: number, last: number, reading: TimeReading): TimeReading {
  const [least, most] = [first, last].map((year) => BigInt(Date.UTC(year)) * NANOSECONDS.ms);
  const read = (cell: string): IsoTime | undefined => {
    const time = reading.read(cell);
    return time && time.ns >= least && time.ns < most ? time : undefined;
  };
  return { ...reading, read };
}

function byFormat(format: string): TimeReading {
  return {
    name: `written as ${format}`,
    flags: ["--time-format", format],
    read: timeParser(format),
  };
}

function rival(reading: TimeReading): TimeReading {
  return { ...reading, isRival: true };
}

/** Dates in any form that has one reading, or has one with `order`. */
function dates(order?: DateOrder): TimeReading {
  return {
    name: order ? `dates, ${order === "dmy" ? "day" : "month"} first` : "dates",
    flags: order ? ["--date-order", order] : [],
    read: (cell) => readDate(cell, order).value,
  };
}

/** A date such as 13/01/25 may begin with its year too. */
const YEAR_FIRST: TimeReading = {
  name: "dates, year first",
  flags: ["--time-format", "%y/%m/%d"],
  isRival: true,
  read: (cell) =>
    /^\d\d([/.-])\d\d\1\d\d(?!\d)/.test(cell) ? readDate(`20${cell}`).value : undefined,
};

/** Counts of `unit` since 1970. Cells that are no numbers are left to `others`. */
function counts(unit: Precision, others: TimeReading): TimeReading {
  function read(cell: string): IsoTime | undefined {
    if (!COUNT.test(cell)) return others.read(cell);
    const { value, fault } = readScaled(cell.replace(",", "."), NANOSECONDS[unit]);
    return fault === undefined ? { ns: value!, hasClock: true, hasZone: true } : undefined;
  }
  const flags = ["--precision", unit, ...others.flags];
  return { name: `${UNIT_NAMES[unit]} since 1970`, flags, read };
}

const KNOWN = new WeakMap<TimeFlags, TimeReading[]>();

/** The readings that `flags` leave. The first is the one that assumes least. */
export function timeReadings(flags: TimeFlags): TimeReading[] {
  if (!KNOWN.has(flags)) KNOWN.set(flags, makeReadings(flags));
  return KNOWN.get(flags)!;
}

function makeReadings({ timeFormat, dateOrder, precision }: TimeFlags): TimeReading[] {
  if (timeFormat) return [byFormat(timeFormat)];
  const plain = dates(dateOrder);
  const texts = dateOrder ? [plain] : [plain, dates("dmy"), dates("mdy"), YEAR_FIRST];
  const formats = FORMATS.map((format) =>
    between(format === "%Y" ? 1800 : 1600, 2100, byFormat(format))
  );
  if (precision) {
    const withoutCounts = (reading: TimeReading): TimeReading => (
      { ...reading, read: (cell) => COUNT.test(cell) ? undefined : reading.read(cell) }
    );
    return [...[...texts, ...formats].map(withoutCounts), counts(precision, plain)];
  }
  // At most one unit puts a count between these years.
  const units = (["s", "ms", "us", "ns"] as const).map((unit) =>
    between(1990, 2262, counts(unit, plain))
  );
  const rivals = [
    ...RIVAL_FORMATS.map((format) => between(1900, 2100, byFormat(format))),
    between(1970, 2100, byFormat("excel")),
  ];
  return [...texts, ...formats, ...units, ...rivals.map(rival)];
}
