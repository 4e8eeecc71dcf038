// Finds the table in a CSV file, and names its columns, whatever its header lacks.

import { declaredDelimiter, DELIMITERS, findHeader, HEAD_LINES } from "../../../csv/header.ts";
import { namesOf, type TableFinder, type TableStart } from "../../../csv/reader.ts";
import { countLineEnds, type Row, Tokenizer } from "../../../csv/tokenizer.ts";
import { isNumber } from "../columns/numbers.ts";
import { PLACE_NAME } from "../columns/sample.ts";
import type { TimeFlags } from "../columns/time_readings.ts";
import { TimeColumn } from "../columns/times.ts";
import type { ColumnSettings } from "../settings.ts";

/** The first rows of a file that are not blank, from the first line of its table on. */
interface Head {
  readonly delimiter: string;
  readonly offset: number;
  readonly rows: readonly Row[];
}

export function tableFinder(settings: ColumnSettings): TableFinder {
  return (text) => {
    const { columns, skip } = settings;
    const head = columns || skip !== undefined
      ? firstTable(text, settings)
      : search(text, settings);
    if (!head?.rows.length) return undefined;
    const { delimiter, offset, rows } = head;
    const start = { delimiter, offset, line: rows[0].line };
    if (columns) return { ...start, names: columns, header: undefined };
    if (!isData(rows, settings)) return { ...start, ...byHeader(head, wantedColumns(settings)) };
    return { ...start, names: rows[0].cells.map((_, i) => `column${i + 1}`), header: undefined };
  };
}

/** The columns that the header must have. A name that the command may have made up is looked for later. */
function wantedColumns(
  { table, tags, time = [], types, measurementFrom }: ColumnSettings,
): string[] {
  if (table) return table.columns.map(({ name }) => name);
  const named = new Set([
    ...tags,
    ...time,
    ...types.keys(),
    ...measurementFrom ? [measurementFrom] : [],
  ]);
  return [...named].filter((name) => !PLACE_NAME.test(name) && !/_\d$/.test(name));
}

function headAt(text: string, offset: number, delimiter: string): Head {
  const line = countLineEnds(text.slice(0, offset)) + 1;
  const rows: Row[] = [];
  // The last line may be cut, so it counts only if it is the first too.
  const whole = text.slice(offset, Math.max(text.lastIndexOf("\n"), text.lastIndexOf("\r")) + 1);
  for (
    const row of new Tokenizer(delimiter, Infinity, line).end(
      whole.trim() ? whole : text.slice(offset),
    )
  ) {
    if (row.cells.some(Boolean)) rows.push(row);
    if (rows.length === HEAD_LINES) break;
  }
  return { delimiter, offset, rows };
}

/** The table that starts at the first line which is not blank. Its delimiter gives that line most cells. */
function firstTable(text: string, settings: ColumnSettings): Head {
  const declared = declaredDelimiter(text);
  const start = declared ? text.search(/[\r\n]|$/) : 0;
  const offset = start + /^(?:[^\S\r\n]*[\r\n])*/.exec(text.slice(start))![0].length;
  const heads = [...settings.delimiter ?? declared ?? DELIMITERS].map((one) =>
    headAt(text, offset, one)
  );
  const widthOf = ({ rows }: Head): number => rows[0]?.cells.length ?? 0;
  return heads.find((head) => widthOf(head) === settings.columns?.length) ??
    heads.sort((a, b) => widthOf(b) - widthOf(a))[0];
}

/** The table below any title. */
function search(text: string, settings: ColumnSettings): Head | undefined {
  const header = findHeader(text, {
    delimiter: settings.delimiter,
    columns: wantedColumns(settings),
  });
  if (!header) return undefined;
  const head = headAt(text, header.offset, header.delimiter);
  if (!isData(head.rows, settings)) return head;
  // A header whose last names are empty looks like a title.
  const above = text.slice(0, header.offset).trimEnd();
  const lineStart = Math.max(above.lastIndexOf("\n"), above.lastIndexOf("\r")) + 1;
  const wider = headAt(text, lineStart, header.delimiter);
  const { cells } = wider.rows[0];
  const isHeader = cells.length === head.rows[0].cells.length && cells.slice(1).some(Boolean);
  return isHeader ? wider : head;
}

/** The first row is no header if it has a date where the next one has one too, or has only numbers. */
function isData([first, second = first]: readonly Row[], flags: TimeFlags): boolean {
  if (!first) return false;
  const isTime = (text = ""): boolean =>
    (!isNumber(text) || /^\d{9}/.test(text)) && TimeColumn.mayRead([{ text, line: 0 }], flags);
  // pandas numbers the columns that have no names.
  const isNumbered = first.cells.filter(Boolean).every((cell, i) => cell === `${i}`);
  if (first.cells.every(isNumber) && !isNumbered) return true;
  return first.cells.some((cell, i) => /\d/.test(cell) && isTime(cell) && isTime(second.cells[i]));
}

function byHeader(
  { delimiter, rows: [header, ...below] }: Head,
  wanted: readonly string[],
): Pick<TableStart, "names" | "header" | "width"> {
  const names = withoutRepeats(namesOf(header, wanted));
  const widths = new Set(below.map(({ cells }) => cells.length));
  const [width] = widths.size === 1 && below.length > 1 ? widths : [names.length];
  if (width === names.length + 1 && startWithRowNames(below)) {
    return { names: ["", ...names], header: delimiter + header.text };
  }
  // Where every row ends early, the last columns are empty, and no cell has shifted.
  return { names, header: header.text, width: width < names.length ? width : undefined };
}

/** R begins each row with a name that has no place in the header: a number that counts, or quoted text. */
function startWithRowNames(rows: readonly Row[]): boolean {
  const areQuoted = rows.every(({ text }) => text.startsWith('"'));
  const areCounted = rows.every(({ cells }, i) => cells[0] === `${i + 1}`);
  const areDistinct = new Set(rows.map(({ cells }) => cells[0])).size === rows.length;
  const fillsLastCell = rows.some(({ cells }) => cells.at(-1) !== "");
  return (areQuoted || areCounted) && areDistinct && fillsLastCell;
}

/** The second `v` becomes `v_2`, and so on. */
function withoutRepeats(names: readonly string[]): string[] {
  const taken = new Set(names);
  const counts = new Map<string, number>();
  return names.map((name) => {
    let count = (counts.get(name) ?? 0) + 1;
    while (count > 1 && taken.has(`${name}_${count}`)) count++;
    counts.set(name, count);
    return count === 1 || name === "" ? name : `${name}_${count}`;
  });
}
