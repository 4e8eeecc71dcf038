// Finds rows of a sample that would overwrite each other, although a column tells them apart.

import { attempt } from "../../../base/attempt.ts";
import { plural, show } from "../../../base/messages.ts";
import type { FieldType } from "../../../line_protocol/point.ts";
import { commandLine } from "../../flags.ts";
import type { ColumnSettings } from "../settings.ts";
import type { KeyColumns } from "./keys.ts";
import { Doubt } from "./readings.ts";
import type { Sample } from "./sample.ts";

/** A column that is to be a field. */
export interface PlannedField {
  readonly column: number;
  readonly type: FieldType | undefined;
  /** `--type` has named it, which says that it is meant to be a field. */
  readonly isDeclared: boolean;
}

/** A row, and text that is the same for the rows that become one point. */
interface Keyed {
  readonly key: string;
  readonly cells: readonly string[];
}

const CLOCK = /^\d\d?:\d\d(:\d\d)?( ?[ap]m)?$/i;

/** Gives what the plan should say of such rows. It throws a `Doubt` if some column should be a tag. */
export function checkOverwrites(
  sample: Sample,
  keys: KeyColumns,
  fields: readonly PlannedField[],
  { config, zone }: ColumnSettings,
): string[] {
  if (keys.timeColumns.length === 0 || config.sameTime === "nudge") return [];
  const all = sample.rows.flatMap(({ cells }): Keyed[] => {
    const key = attempt(() => `${keys.keyOf(cells).timestamp} ${keys.seriesOf(cells)}`);
    return key === undefined ? [] : [{ key, cells }];
  });
  const loss = lossOf(all, fields);
  if (loss === 0) return [];
  const news = `${
    plural(loss, "row")
  } of the first ${all.length} would overwrite others that have the same tags and time`;
  const labels = fields.filter((field) => isLabel(sample, field));
  const meant = labels.filter(({ isDeclared }) => isDeclared).map(({ column }) => column);
  const rows = meant.reduce(split, all);
  const open = labels.filter(({ isDeclared }) => !isDeclared).map(({ column }) => column);
  const tags = fewestThatHelp(rows, open, fields).slice(0, fields.length - 1);
  if (tags.length === 0) {
    const time = keys.writtenTimeOf(all[0].cells);
    const mayBeLocal = zone.isFixed && time?.hasClock && !time.hasZone;
    const ifLocal = mayBeLocal
      ? ". If they are local times and clocks went back, give --time-zone"
      : "";
    return [`  ${news}${ifLocal}. To keep them all, give --same-time nudge`];
  }
  const names = tags.map((column) => sample.nameOf(column));
  throw new Doubt(
    `${news}, though ${show(names.join(", "))} tells them apart. ` +
      `Give ${commandLine(remedyFor(sample, keys, tags))}. If later rows should win, give ` +
      commandLine(["--type", tags.map((column) => typeFlagOf(sample, fields, column)).join(",")]),
  );
}

/** Whether a column may name a series: it is text, or whole numbers that recur, as ids do. */
function isLabel(sample: Sample, { column, type }: PlannedField): boolean {
  if (type === "string" || type === "boolean") return true;
  const cells = sample.cellsOf(column).map(({ text }) => text);
  return cells.every((cell) => /^\d+$/.test(cell)) && new Set(cells).size * 2 <= cells.length;
}

function split(rows: readonly Keyed[], column: number): Keyed[] {
  return rows.map(({ key, cells }) => ({ key: key + JSON.stringify(cells[column]), cells }));
}

/** How many rows replace a value of an earlier row by another. */
function lossOf(rows: readonly Keyed[], fields: readonly PlannedField[]): number {
  const points = new Map<string, Map<number, string>>();
  let loss = 0;
  for (const { key, cells } of rows) {
    const point = points.get(key) ?? new Map<number, string>();
    const own = fields.map(({ column }) => column).filter((column) => cells[column]);
    if (own.some((column) => point.has(column) && point.get(column) !== cells[column])) loss++;
    for (const column of own) point.set(column, cells[column]);
    points.set(key, point);
  }
  return loss;
}

/** Takes the column that saves most rows, again and again. Among equals, it makes the fewest series. */
function fewestThatHelp(
  rows: readonly Keyed[],
  columns: readonly number[],
  fields: readonly PlannedField[],
): number[] {
  const trials = columns.map((column) => ({
    column,
    loss: lossOf(split(rows, column), fields),
    values: new Set(rows.map(({ cells }) => cells[column])).size,
  }));
  const [best] = trials.sort((a, b) => a.loss - b.loss || a.values - b.values);
  if (!best || best.loss === lossOf(rows, fields)) return [];
  const rest = columns.filter((column) => column !== best.column);
  return [best.column, ...fewestThatHelp(split(rows, best.column), rest, fields)];
}

/** A column of clock times belongs to the time, and any other to the tags. */
function remedyFor(sample: Sample, keys: KeyColumns, columns: readonly number[]): string[] {
  const list = (all: readonly number[]): string =>
    all.map((one) => sample.flagNameOf(one)).join(",");
  const isClock = (column: number): boolean =>
    sample.cellsOf(column).every(({ text }) => CLOCK.test(text));
  const clocks = columns.filter(isClock);
  const tags = columns.filter((column) => !isClock(column));
  return [
    ...clocks.length > 0 ? ["--time", list([...keys.timeColumns, ...clocks])] : [],
    ...tags.length > 0 ? ["--tags", list([...keys.tagColumns, ...tags])] : [],
  ];
}

function typeFlagOf(sample: Sample, fields: readonly PlannedField[], column: number): string {
  return `${sample.flagNameOf(column)}=${fields.find((field) => field.column === column)!.type}`;
}
