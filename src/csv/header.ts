// Finds a file's delimiter and its header, which may stand below a title.

import { show } from "../base/messages.ts";
import { looseName } from "../base/near_miss.ts";
import { type Row, Tokenizer } from "./tokenizer.ts";

export const DELIMITERS = [",", ";", "\t", "|"];
/** A header is looked for in this many lines. */
export const MAX_TITLE_LINES = 50;
/** So many lines show the header, and enough rows below it to tell it from a title. */
export const HEAD_LINES = MAX_TITLE_LINES + 20;

/** Where a file's table starts. */
export interface Header {
  readonly delimiter: string;
  readonly row: Row;
  /** Where in the text its line starts. */
  readonly offset: number;
}

/** What is known of the header before the file is read. */
export interface HeaderHints {
  readonly delimiter?: string | undefined;
  /** Columns that it must have, in any letter case and spacing. */
  readonly columns?: readonly string[] | undefined;
}

/** A line that may be the header. */
interface Candidate extends Header {
  /** The wanted columns that it lacks. */
  readonly missing: string[];
  /** How many columns it names. */
  readonly width: number;
  readonly isTitle: boolean;
}

/** The header in `head`, which is the start of a file. It throws if it lacks a wanted column. */
export function findHeader(head: string, hints: HeaderHints): Header | undefined {
  const { columns = [] } = hints;
  const declared = declaredDelimiter(head);
  let best: Candidate | undefined;
  let nearest: Candidate | undefined;
  for (const delimiter of hints.delimiter ?? declared ?? DELIMITERS) {
    for (const candidate of candidatesIn(head, delimiter, columns)) {
      if (declared && candidate.offset === 0) continue;
      if (candidate.row.fault || candidate.missing.length > 0) {
        if (!nearest || isNearer(candidate, nearest)) nearest = candidate;
        continue;
      }
      // A line that has two wanted columns is the header, whatever it looks like.
      if (candidate.isTitle && columns.length < 2) continue;
      if (!best || scoreOf(candidate) > scoreOf(best)) best = candidate;
      break;
    }
  }
  if (best || !nearest) return best;
  throw new SyntaxError(
    `No header has the column ${nearest.missing.map(show).join(", ")}. ` +
      `Line ${nearest.row.line} comes nearest, with ${
        show(nearest.row.cells.join(", "))
      }. Check the name`,
  );
}

/** Excel names the delimiter in a first line of its own. */
export function declaredDelimiter(head: string): string | undefined {
  return /^"?sep=(.)"?[^\S\r\n]*(?:[\r\n]|$)/i.exec(head)?.[1];
}

/** The first lines of `head` that are not blank, read with `delimiter`. */
function* candidatesIn(
  head: string,
  delimiter: string,
  columns: readonly string[],
): Generator<Candidate> {
  const lines = [...head.matchAll(/[^\r\n]*(?:\r\n?|\n|$)/g)].slice(0, HEAD_LINES);
  // A title may have a stray quote, so each line is cut on its own.
  const rows = lines.map(([text], i) => firstRow(text || "\n", delimiter, i + 1));
  for (const [i, ownRow] of rows.slice(0, MAX_TITLE_LINES).entries()) {
    if (filledCells(ownRow) === 0) continue;
    const offset = lines[i].index;
    // A header may have a line end inside its quotes.
    const row = ownRow.fault ? firstRow(head.slice(offset), delimiter, i + 1) : ownRow;
    const names = row.cells.map(looseName);
    const missing = columns.filter((column) => !names.includes(looseName(column)));
    const width = filledCells(row) + (leavesIndexUnnamed(row, rows[i + 1]) ? 1 : 0);
    yield { delimiter, row, offset, missing, width, isTitle: isTitle(width, rows.slice(i + 1)) };
  }
}

function firstRow(text: string, delimiter: string, line: number): Row {
  return new Tokenizer(delimiter, Infinity, line).end(text).next().value;
}

function filledCells({ cells }: Row): number {
  return cells.filter((cell) => cell !== "").length;
}

/** pandas gives the first column no name. */
function leavesIndexUnnamed({ cells: [first, ...names] }: Row, next: Row | undefined): boolean {
  return first === "" && names.every(Boolean) && /\d/.test(next?.cells[0] ?? "");
}

/** A title has fewer cells than the rows `below` it, or pads them with empty ones. */
function isTitle(width: number, below: readonly Row[]): boolean {
  const sound = below.filter((other) => filledCells(other) > 0 && !other.fault);
  const widths = sound.slice(0, 10).map(filledCells).sort((a, b) => a - b);
  if (widths.length === 0) return false;
  const median = widths[widths.length >> 1];
  return width < median - 1 || (width === 1 && Math.max(...widths) > 1);
}

function isNearer(one: Candidate, other: Candidate): boolean {
  if (one.missing.length !== other.missing.length) return one.missing.length < other.missing.length;
  return filledCells(one.row) > filledCells(other.row);
}

/** The header of the right delimiter comes first, and has the most cells. */
function scoreOf({ row, width }: Candidate): number {
  return width > 1 ? (MAX_TITLE_LINES + 1 - row.line) * 1e6 + width : width;
}
