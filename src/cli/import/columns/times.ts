// Times as files have them: counts since 1970, ISO 8601, and the dates of spreadsheets.

import { scaleDecimal } from "../../../base/decimal.ts";
import { show } from "../../../base/messages.ts";
import { NANOSECONDS, parseIso, type Precision } from "../../../base/time/time.ts";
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
const COMPACT = /^((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:T?(\d\d)(\d\d)(\d\d)?(Z)?)?$/;
const YEAR_LAST = /^(\d\d?)([/.-])(\d\d?)\2(\d{4}|\d\d)(?!\d)/;
const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const UNIT_NAMES: Record<Precision, string> = {
  ns: "nanoseconds",
  us: "microseconds",
  ms: "milliseconds",
  s: "seconds",
  m: "minutes",
  h: "hours",
};
/** A count is taken to be in the one unit, if any, that puts it between 1990 and 2262. */
const [EARLIEST_NS, LATEST_NS] = [6.3e17, 9.2e18];

const two = (digits: string | number): string => `${digits}`.padStart(2, "0");

function plausibleUnit(cell: string): Precision | undefined {
  const count = Number(cell.replace(",", "."));
  return (["s", "ms", "us", "ns"] as const).find((unit) => {
    const ns = count * Number(NANOSECONDS[unit]);
    return ns >= EARLIEST_NS && ns <= LATEST_NS;
  });
}

/** The order that `cells` prove, by a day that is past the twelfth. */
function provenOrder(cells: readonly string[]): "dmy" | "mdy" | undefined {
  const dates = cells.map((cell) => YEAR_LAST.exec(cell)).filter((date) => date?.[4].length === 4);
  const [dayFirst, monthFirst] = [1, 3].map((part) => dates.some((date) => +date![part] > 12));
  return dayFirst === monthFirst ? undefined : dayFirst ? "dmy" : "mdy";
}

/** `cell`, with its date and its clock rewritten as ISO 8601 has them. */
function toIsoText(cell: string, order: "dmy" | "mdy" | undefined): string {
  const day = (y: string, m: string | number, d: string): string =>
    `${y.length === 2 ? +y + (+y < 70 ? 2000 : 1900) : y}-${two(m)}-${two(d)}`;
  const month = (name: string): number => MONTHS.indexOf(name.slice(0, 3).toLowerCase()) + 1;
  return cell
    .replace(
      COMPACT,
      (_, y, m, d, h, min, s = "00", zone = "") =>
        `${y}-${m}-${d}${h ? ` ${h}:${min}:${s}${zone}` : ""}`,
    )
    .replace(/^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +/i, "")
    .replace(/^(\d{4})([/.-])(\d\d?)\2(\d\d?)(?!\d)/, (_, y, __, m, d) => day(y, m, d))
    .replace(
      /^(\d\d?)\.?[ -]([a-z]{3,9})\.?[ -](\d{4})(?!\d)/i,
      (_, d, name, y) => day(y, month(name), d),
    )
    .replace(/^([a-z]{3,9})\.? (\d\d?),? (\d{4})(?!\d)/i, (_, name, d, y) => day(y, month(name), d))
    .replace(YEAR_LAST, (_, a, __, b, y) => {
      if (!order && (+a !== +b || y.length === 2)) {
        throw new Ambiguity(
          `in ${
            show(cell)
          }, the day or the month may come first. Give --date-order dmy or --date-order mdy`,
        );
      }
      return order === "dmy" ? day(y, b, a) : day(y, a, b);
    })
    .replace(
      /,? +(\d\d?)(:\d\d(?::\d\d(?:[.,]\d+)?)?)(?:\s*([ap])\.?m\.?)?/i,
      (all, hour, rest, half) =>
        half && +hour > 12
          ? all
          : ` ${two(half ? +hour % 12 + (/p/i.test(half) ? 12 : 0) : hour)}${rest}`,
    )
    .replace(/ ?(UTC|GMT)([+-][\d:]+)?$/, (_, __, offset) => offset ?? "Z");
}

/** Chooses how to read a column by a `sample` of its cells. */
export function timeReader(
  sample: readonly string[],
  { config, zone, zoneName, dateOrder }: ColumnSettings,
): TimeReader {
  const cells = sample.map((cell) => cell.trim());
  const order = dateOrder ?? provenOrder(cells);
  const isCount = (cell: string): boolean =>
    COUNT.test(cell) && (!!config.precision || !COMPACT.test(cell));
  const counts = cells.filter(isCount);
  const units = new Set(counts.map(plausibleUnit).filter(Boolean));
  const unit = config.precision ?? (units.size === 1 ? [...units][0] : undefined);

  function readDate(given: string): bigint | undefined {
    const cell = given.trim();
    if (isCount(cell)) return undefined;
    const iso = cell.length < 100 && (parseIso(cell) ?? parseIso(toIsoText(cell, order)));
    if (iso) return zone.resolve(iso, "the time", cell);
    throw new Error(
      cell ? `${show(cell)} is not a time. Write it as 2025-04-03 10:00:00` : "it has no time",
    );
  }

  function readCount(cell: string): bigint {
    if (!unit) {
      throw new Ambiguity(
        `${
          show(cell)
        } does not show its unit. If it counts from 1970, give --precision s, ms, us or ns`,
      );
    }
    const ns = scaleDecimal(cell.replace(",", "."), NANOSECONDS[unit])!;
    if (!config.precision && plausibleUnit(cell) !== unit) {
      throw new Error(`${show(cell)} is not in ${UNIT_NAMES[unit]}, as the other times are`);
    }
    if (!ns.exact) throw new Error(`${show(cell)} is finer than a nanosecond`);
    return ns.value;
  }

  const orderName = order && cells.some((cell) => YEAR_LAST.test(cell))
    ? `, ${order === "dmy" ? "day" : "month"} first`
    : "";
  return {
    description: counts.length > cells.length / 2 && unit
      ? `${UNIT_NAMES[unit]} since 1970`
      : `dates${orderName}, in ${zoneName} unless they name a zone`,
    readDate,
    read: (cell) => readDate(cell) ?? readCount(cell.trim()),
  };
}
