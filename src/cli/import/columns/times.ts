// Times as files have them: counts since 1970, ISO 8601, and the dates of spreadsheets.

import { show } from "../../../base/messages.ts";
import {
  hasYearLast,
  isCompactDate,
  provenOrder,
  readDate,
  UNKNOWN_ORDER,
} from "../../../base/text/dates.ts";
import { readScaled } from "../../../base/text/values.ts";
import { NANOSECONDS, type Precision } from "../../../base/time/time.ts";
import type { ColumnSettings } from "../settings.ts";
import { Ambiguity } from "./numbers.ts";

/** Reads the cells of a time column. */
export interface TimeReader {
  /** What it has chosen, for the user. */
  readonly description: string;
  /** Nanoseconds since 1970. It throws for a cell that is no time, or could be two. */
  read(cell: string): bigint;
  /** The same for text with a date in it, or nothing for a count. */
  readDate(cell: string): bigint | undefined;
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
/** A count is taken to be in the one unit, if any, that puts it between 1990 and 2262. */
const EARLIEST_NS = 6.3e17;
const LATEST_NS = 9.2e18;

function plausibleUnit(cell: string): Precision | undefined {
  const count = Number(cell.replace(",", "."));
  return (["s", "ms", "us", "ns"] as const).find((unit) => {
    const ns = count * Number(NANOSECONDS[unit]);
    return ns >= EARLIEST_NS && ns <= LATEST_NS;
  });
}

/** Chooses how to read a column by a `sample` of its cells. */
export function timeReader(
  sample: readonly string[],
  { config, zone, zoneName, dateOrder }: ColumnSettings,
): TimeReader {
  const cells = sample.map((cell) => cell.trim());
  const order = dateOrder ?? provenOrder(cells);
  const isCount = (cell: string): boolean =>
    COUNT.test(cell) && (config.precision !== undefined || !isCompactDate(cell));
  const counts = cells.filter(isCount);
  const units = new Set(counts.map(plausibleUnit).filter(Boolean));
  const unit = config.precision ?? (units.size === 1 ? [...units][0] : undefined);

  function readUnlessCount(given: string): bigint | undefined {
    const cell = given.trim();
    if (isCount(cell)) return undefined;
    const { value, fault } = readDate(cell, order);
    if (value) return zone.resolve(value, "the time", cell);
    if (fault === UNKNOWN_ORDER) {
      throw new Ambiguity(`in ${show(cell)}, ${fault}. Give --date-order dmy or --date-order mdy`);
    }
    throw new Error(
      cell ? `${show(cell)} is not a time. Write it as 2025-04-03 10:00:00` : "it has no time",
    );
  }

  function readCount(cell: string): bigint {
    if (!unit) {
      throw new Ambiguity(
        `${show(cell)} does not show its unit. ` +
          "If it counts from 1970, give --precision s, ms, us or ns",
      );
    }
    const ns = readScaled(cell.replace(",", "."), NANOSECONDS[unit]);
    if (!config.precision && plausibleUnit(cell) !== unit) {
      throw new Error(`${show(cell)} is not in ${UNIT_NAMES[unit]}, as the other times are`);
    }
    if (ns.fault !== undefined) throw new Error(`${show(cell)} is finer than a nanosecond`);
    return ns.value!;
  }

  const orderName = order && cells.some(hasYearLast)
    ? `, ${order === "dmy" ? "day" : "month"} first`
    : "";
  return {
    description: counts.length > cells.length / 2 && unit
      ? `${UNIT_NAMES[unit]} since 1970`
      : `dates${orderName}, in ${zoneName} unless they name a zone`,
    readDate: readUnlessCount,
    read: (cell) => readUnlessCount(cell) ?? readCount(cell.trim()),
  };
}
