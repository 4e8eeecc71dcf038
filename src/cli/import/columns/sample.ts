import { show } from "../../../base/messages.ts";
import { looseName } from "../../../base/near_miss.ts";
import type { Cell } from "./readings.ts";

/** A row of a table. */
export interface TableRow {
  readonly line: number;
  readonly text: string;
  readonly cells: readonly string[];
  /** Why its cells cannot be trusted. */
  readonly fault?: string | undefined;
  /** It stands for these rows. It then has the text of them all, and no cells. */
  readonly copied?: CopiedRows | undefined;
}

/** Good rows, one on each of `count` lines, that are line protocol already. */
export interface CopiedRows {
  /** The last line has no newline. */
  readonly bytes: Uint8Array;
  readonly count: number;
}

/** Any column can be named by its place, as column1, column2 and so on. */
export const PLACE_NAME = /^column([1-9]\d*)$/;

/** The start of a table, by which its columns are read. */
export class Sample {
  /** A column without a name has "". */
  readonly names: readonly string[];
  readonly rows: readonly TableRow[];

  constructor(names: readonly string[], rows: readonly TableRow[]) {
    this.names = names;
    this.rows = rows.filter(({ fault }) => !fault);
  }

  /** The name of a column, or its place if it has none. */
  nameOf(column: number): string {
    return this.names[column] || `column${column + 1}`;
  }

  /** How a flag names a column. A list in a flag has no room for some names. */
  flagNameOf(column: number): string {
    const name = this.nameOf(column);
    return /^--|^none$|[,\p{Cc}]/u.test(name) ? `column${column + 1}` : name;
  }

  /** The column that a flag names. It throws if there is none. */
  find(name: string): number {
    const place = Number(PLACE_NAME.exec(name)?.[1]) - 1;
    const found = [
      this.names.indexOf(name),
      this.names.findIndex((own) => own !== "" && looseName(own) === looseName(name)),
      place < this.names.length ? place : -1,
    ].find((column) => column >= 0);
    if (found !== undefined) return found;
    const names = this.names.map((_, column) => this.nameOf(column)).join(", ");
    throw new Error(`The file has no column ${show(name)}. Name one of ${show(names)}`);
  }

  /** The cells of `columns` that are not empty. Those of several columns are joined by spaces. */
  cellsOf(...columns: number[]): Cell[] {
    return this.rows.map(({ cells, line }) => ({ text: joined(cells, columns).trim(), line }))
      .filter(({ text }) => text !== "");
  }
}

export function joined(cells: readonly string[], columns: readonly number[]): string {
  if (columns.length === 1) return cells[columns[0]] ?? "";
  return columns.map((column) => cells[column]).join(" ");
}
