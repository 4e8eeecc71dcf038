// The one rule by which the importer infers anything. A column keeps every reading that fits all of
// its sample. If those agree, they are taken. If they give different values, the user has to choose.

import { show } from "../../../base/messages.ts";
import { commandLine } from "../../flags.ts";

/** One way to read the cells of a column. */
export interface ColumnReading<T> {
  /** What the plan calls it. */
  readonly name: string;
  /** The flags that choose it. */
  readonly flags: readonly string[];
  /** Much else looks like it, so it is never taken unasked. It only casts doubt on other readings. */
  readonly isRival?: boolean;
  /** The value of `cell`, or nothing if that does not fit. */
  read(cell: string): T | undefined;
}

/** A cell of the sample that is not empty. */
export interface Cell {
  readonly text: string;
  readonly line: number;
}

/** The sample has several readings, and only the user can say which is meant. */
export class Doubt extends Error {}

/** Shows a value. Two values are the same if they are shown the same. */
type Format<T> = (value: T) => string;

/**
 * Those of `readings` that fit the `cells` of `column`, and agree on each. It throws a `Doubt` if they
 * disagree. A cell that no reading fits, such as a row of totals, has no say, and is handed back later.
 * If most cells are such, there is no reading.
 */
export function narrow<T>(
  column: string,
  cells: readonly Cell[],
  readings: readonly ColumnReading<T>[],
  format: Format<T>,
): ColumnReading<T>[] {
  const sound = readableBy(readings.filter(({ isRival }) => !isRival), cells) ??
    readableBy(readings, cells);
  if (!sound) return [];
  const fitting = readings.filter((reading) => sound.every(({ text }) => fits(reading, text)));
  if (fitting.length === 0) throw mixed(column, sound, readings);
  const isTakeable = fitting.some(({ isRival }) => !isRival);
  const doubtful = isTakeable ? sound.find(({ text }) => !agree(fitting, text, format)) : sound[0];
  if (!doubtful) return fitting;
  const choices = choicesFor(doubtful.text, fitting, format);
  throw new Doubt(
    `Line ${doubtful.line}: column ${show(column)} is ${show(doubtful.text)}: ${choices}`,
  );
}

/** The value of a cell under `readings`, or nothing if none fits. It throws if they disagree. */
export function readCell<T>(
  text: string,
  readings: readonly ColumnReading<T>[],
  format: Format<T>,
): T | undefined {
  if (readings.length === 1) return readings[0].read(text);
  const fitting = readings.filter((reading) => fits(reading, text));
  if (agree(fitting, text, format)) return fitting[0]?.read(text);
  throw new Doubt(choicesFor(text, fitting, format));
}

function fits<T>(reading: ColumnReading<T>, text: string): boolean {
  return reading.read(text) !== undefined;
}

/** The cells that some reading fits, if they are at least half. */
function readableBy<T>(
  readings: readonly ColumnReading<T>[],
  cells: readonly Cell[],
): Cell[] | undefined {
  const sound = cells.filter(({ text }) => readings.some((reading) => fits(reading, text)));
  return sound.length * 2 >= cells.length ? sound : undefined;
}

function agree<T>(readings: readonly ColumnReading<T>[], text: string, format: Format<T>): boolean {
  return new Set(readings.map((reading) => format(reading.read(text)!))).size <= 1;
}

/** Shows one cell under each reading, with the flags that choose it. */
function choicesFor<T>(
  text: string,
  readings: readonly ColumnReading<T>[],
  format: Format<T>,
): string {
  const choices = readings.map(({ read, flags }) =>
    `${format(read(text)!)} with ${commandLine(flags)}`
  );
  return `it may be ${choices.join(", or ")}. Give the flag that is right`;
}

/** The doubt about a column in which each reading fits only some cells. */
function mixed<T>(
  column: string,
  cells: readonly Cell[],
  readings: readonly ColumnReading<T>[],
): Doubt {
  const needs = ({ text, line }: Cell, { name, flags }: ColumnReading<T>): string => {
    const flag = flags.length > 0 ? `, ${commandLine(flags)}` : "";
    return `${show(text)} in line ${line} (${name}${flag})`;
  };
  const readingOf = ({ text }: Cell): ColumnReading<T> => readings.find((one) => fits(one, text))!;
  const usual = readingOf(cells[0]);
  const odd = cells.find(({ text }) => !fits(usual, text))!;
  return new Doubt(
    `No one reading fits column ${show(column)}, which has ${needs(cells[0], usual)} and ` +
      `${
        needs(odd, readingOf(odd))
      }. Mend the file, or give a flag to have the other cells handed back`,
  );
}
