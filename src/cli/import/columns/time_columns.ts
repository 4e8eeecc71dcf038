// Finds the columns that hold a table's time: by their names, or else by their values.

import { show } from "../../../base/messages.ts";
import { looseName } from "../../../base/near_miss.ts";
import { isNumber } from "./numbers.ts";
import { Doubt } from "./readings.ts";
import type { Sample } from "./sample.ts";
import type { TimeFlags } from "./time_readings.ts";
import { TimeColumn } from "./times.ts";

const TIME_NAMES = ["time", "timestamp", "datetime", "date", "ts"];
/** The names of a time's parts, from the largest on. */
const PART_NAMES = [
  /^#?(year|yr|yy|yyyy)$/,
  /^(month|mon|mo)$/,
  /^(day|dd|dy)$/,
  /^(hour|hr|hh)$/,
  /^(minute|min|mn)$/,
  /^(second|sec|ss)$/,
];
/** A number is a time only in a column whose name says so. */
const SAYS_TIME = /time|date|epoch|unix|year|^@?t$/;
/** So many cells show whether a column could be the time. */
const GLANCE_CELLS = 20;

/** The columns of the time, which are none of those that are `taken`. It throws if that is not clear. */
export function findTimeColumns(
  sample: Sample,
  taken: readonly number[],
  flags: TimeFlags,
): number[] {
  const free = [...sample.names.keys()].filter((column) => !taken.includes(column));
  const nameOf = (column: number): string => looseName(sample.names[column]);
  const named = free.filter((column) => TIME_NAMES.includes(nameOf(column)));
  const pair = ["date", "time"].flatMap((name) =>
    named.filter((column) => nameOf(column) === name)
  );
  if (named.length === 1) return named;
  if (named.length === 2 && pair.length === 2) return pair;
  if (named.length > 0) throw whichOf(sample, named);

  const glance = (column: number) => sample.cellsOf(column).slice(0, GLANCE_CELLS);
  const possible = free.filter((column) => TimeColumn.mayRead(glance(column), flags));
  const hasDates = (column: number): boolean => glance(column).some(({ text }) => !isNumber(text));
  const withDates = possible.filter(hasDates);
  const parts = partsAmong(sample, free);
  if (withDates.length === 0 && parts.length > 1) return parts;
  const found = withDates.length > 0
    ? withDates
    : possible.filter((one) => SAYS_TIME.test(nameOf(one)));
  if (found.length === 1) return found;
  throw whichOf(sample, [found, possible, free].find(({ length }) => length > 0) ?? []);
}

/** `columns` from the year down, if their names say which part each is. */
export function inOrderOfParts(sample: Sample, columns: number[]): number[] {
  const parts = partsAmong(sample, columns);
  return parts.length === columns.length ? parts : columns;
}

/** The columns of the year, the month and so on, up to the first part that is absent. */
function partsAmong(sample: Sample, columns: readonly number[]): number[] {
  const parts: number[] = [];
  for (const pattern of PART_NAMES) {
    const part = columns.find((column) => pattern.test(looseName(sample.names[column])));
    if (part === undefined) break;
    parts.push(part);
  }
  return parts;
}

function whichOf(sample: Sample, columns: readonly number[]): Doubt {
  const names = show(columns.map((column) => sample.nameOf(column)).join(", "));
  const question = columns.length === 1
    ? `Is ${names} the time?`
    : `Which of ${names} is the time?`;
  return new Doubt(`${question} Give --time COLUMN, or --time none for the time of the import`);
}
