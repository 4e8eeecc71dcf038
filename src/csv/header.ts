// Finds a file's delimiter and its header, which may stand below a title.

import { show } from "../base/messages.ts";
import { looseName } from "../base/near_miss.ts";
import { type Row, Tokenizer } from "./tokenizer.ts";

const DELIMITERS = [",", ";", "\t", "|"];
/** A header is looked for in this many lines. */
export const MAX_TITLE_LINES = 50;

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

const filled = ({ cells }: Row): number => cells.filter((cell) => cell !== "").length;

/** The header in `head`, which is the start of a file. It throws if it lacks a wanted column. */
export function findHeader(
  head: string,
  { delimiter, columns = [] }: HeaderHints,
): Header | undefined {
  const lines = [...head.matchAll(/[^\r\n]*(?:\r\n?|\n|$)/g)].slice(0, MAX_TITLE_LINES + 20);
  // Excel names the delimiter in a first line of its own.
  const declared = /^"?sep=(.)"?\s*$/i.exec(lines[0][0])?.[1];
  const wanted = columns.map(looseName);
  let best: Header & { score: number } | undefined;
  let nearest: { missing: string[]; row: Row } | undefined;
  for (const each of delimiter ?? declared ?? DELIMITERS) {
    // A title may have a stray quote, so each line is cut on its own.
    const rows = lines.map(([text], i) =>
      [...new Tokenizer(each, Infinity, i + 1).push(text || "\n", true)][0]
    );
    for (const [i, first] of rows.slice(0, MAX_TITLE_LINES).entries()) {
      if (filled(first) === 0 || (i === 0 && declared)) continue;
      // A header may have a line end inside its quotes.
      const row = first.fault ? firstRow(head.slice(lines[i].index), each, i + 1) : first;
      const names = row.cells.map(looseName);
      const missing = columns.filter((_, at) => !names.includes(wanted[at]));
      if (row.fault || missing.length > 0) {
        const isNearer = !nearest || missing.length < nearest.missing.length ||
          (missing.length === nearest.missing.length && filled(row) > filled(nearest.row));
        if (isNearer) nearest = { missing, row };
        continue;
      }
      // A title has fewer cells than the rows below it, or pads them with empty ones.
      const below = rows.slice(i + 1).filter((other) => filled(other) > 0 && !other.fault).slice(
        0,
        10,
      ).map(filled).sort((a, b) => a - b);
      const usual = below[below.length >> 1] ?? 0;
      const isTitle = filled(row) < usual - 1 ||
        (filled(row) === 1 && (usual > 1 || below.at(-1)! > 1));
      if (isTitle && (columns.length < 2 && i + 1 < rows.length)) continue;
      // The header of the right delimiter has the most cells, and comes first.
      const score = filled(row) > 1 ? (MAX_TITLE_LINES - i) * 1e6 + filled(row) : filled(row);
      if (!best || score > best.score) {
        best = { delimiter: each, row, offset: lines[i].index, score };
      }
      break;
    }
  }
  if (best || !nearest) return best;
  throw new SyntaxError(
    `No header has the column ${nearest.missing.map(show).join(", ")}. ` +
      `Line ${nearest.row.line} comes nearest, with ${show(nearest.row.cells.join(", "))}`,
  );
}

function firstRow(text: string, delimiter: string, line: number): Row {
  return new Tokenizer(delimiter, Infinity, line).push(text, true).next().value;
}
