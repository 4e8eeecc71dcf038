// Numbers as spreadsheets write them, with a decimal point or a decimal comma.

import { attempt } from "../../../base/attempt.ts";
import { readPlainDecimal } from "../../../base/numbers/decimal.ts";
import { type Cell, type ColumnReading, narrow, readCell } from "./readings.ts";

export type DecimalMark = "." | ",";

/** Gives a cell in plain digits. */
type NumberReading = ColumnReading<string>;

const FORMS: Record<DecimalMark, RegExp> = {
  ".": /^[+-]?(?=\.?\d)(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?(e[+-]?\d{1,3})?$/i,
  ",": /^[+-]?(?=,?\d)(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?(e[+-]?\d{1,3})?$/i,
};
const THOUSANDS_SPACE = /(?<=\d)[ \u00a0\u202f'’](?=\d{3}(\D|$))/g;
const IP_ADDRESS = /^((25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)(\.(?!$)|$)){4}$/;
const MAX_CHARACTERS = 400;

/** `cell` in plain digits with a decimal point, if it is a number under `mark`. */
function readAs(cell: string, mark: DecimalMark): string | undefined {
  if (cell.length > MAX_CHARACTERS) return undefined;
  const text = cell.trim().replace(/^\u2212/, "-").replace(THOUSANDS_SPACE, "");
  if (!FORMS[mark].test(text)) return undefined;
  return mark === "." ? text.replaceAll(",", "") : text.replaceAll(".", "").replace(",", ".");
}

const READINGS: Record<DecimalMark, NumberReading> = {
  ".": { name: "a decimal point", flags: ["--decimal", "."], read: (cell) => readAs(cell, ".") },
  ",": { name: "a decimal comma", flags: ["--decimal", ","], read: (cell) => readAs(cell, ",") },
};

/** In a file of commas, a point marks thousands only beside a decimal comma, as in "1.234,5". */
const COMMA_AMONG_COMMAS: NumberReading = {
  ...READINGS[","],
  read: (cell) => cell.includes(".") && !cell.includes(",") ? undefined : readAs(cell, ","),
};

/** 1.500 is shown as 1.5, so that nobody takes it for 1500. */
function format(digits: string): string {
  return `${Number(digits)}`;
}

/** Whether `cell` is a number under some mark. An address such as 192.168.178.101 only looks like one. */
export function isNumber(cell: string): boolean {
  return (readAs(cell, ".") ?? readAs(cell, ",")) !== undefined && !IP_ADDRESS.test(cell);
}

/** How the numbers of one column are read. */
export class NumberColumn {
  /** The mark that can only stand before decimals, if there is one. */
  readonly sureMark: DecimalMark | undefined;
  readonly #readings: readonly NumberReading[];

  static withMark(mark: DecimalMark): NumberColumn {
    return new NumberColumn([READINGS[mark]]);
  }

  /** Chooses by the column's own `cells`. It throws a `Doubt` if they do not decide, and it matters. */
  static infer(name: string, cells: readonly Cell[], delimiter: string): NumberColumn {
    const all = [READINGS["."], delimiter === "," ? COMMA_AMONG_COMMAS : READINGS[","]];
    const fitting = narrow(name, cells, all, format);
    return new NumberColumn(fitting.length > 0 ? fitting : all);
  }

  private constructor(readings: readonly NumberReading[]) {
    this.#readings = readings;
    const marks: DecimalMark[] = [".", ","];
    this.sureMark = marks.find((mark) => attempt(() => this.read(`1${mark}500`)) === "1.500");
  }

  /** Its decimal mark. A column of whole numbers shows none. */
  get mark(): DecimalMark | undefined {
    return this.#readings.length === 1 ? this.#readings[0].flags[1] as DecimalMark : undefined;
  }

  /** The fast path: the value of a cell that is so plain that every reading agrees on it. */
  readPlain(cell: string): number | undefined {
    return readPlainDecimal(cell, this.sureMark);
  }

  /** `cell` in plain digits, or nothing if it is no number. It throws for one that could be two. */
  read(cell: string): string | undefined {
    return readCell(cell, this.#readings, format);
  }
}

/**
 * The reading of each column of numbers, by its name. Each goes by its own cells. The one help that a
 * column takes from the others is that 21.375 has decimals where all of those have a decimal point,
 * and 21,375 where all have a decimal comma. So no other column can make a number a thousand times larger.
 */
export function numberColumns(
  samples: ReadonlyMap<string, readonly Cell[]>,
  delimiter: string,
  given: DecimalMark | undefined,
): Map<string, NumberColumn> {
  const columns = new Map<string, NumberColumn>();
  const doubts = new Map<string, unknown>();
  for (const [name, cells] of samples) {
    try {
      columns.set(
        name,
        given ? NumberColumn.withMark(given) : NumberColumn.infer(name, cells, delimiter),
      );
    } catch (doubt) {
      doubts.set(name, doubt);
    }
  }
  const mark = commonMark(columns.values());
  for (const [name, doubt] of doubts) {
    const other = mark === "." ? "," : ".";
    const hasOnlyThatMark = samples.get(name)!.every(({ text }) =>
      !isNumber(text) || !text.includes(other)
    );
    if (!mark || mark === delimiter || !hasOnlyThatMark) throw doubt;
    columns.set(name, NumberColumn.withMark(mark));
  }
  return columns;
}

/** The decimal mark of all `columns` that show one, if they show the same. */
export function commonMark(columns: Iterable<NumberColumn>): DecimalMark | undefined {
  const marks = new Set([...columns].flatMap(({ mark }) => mark ?? []));
  return marks.size === 1 ? [...marks][0] : undefined;
}
