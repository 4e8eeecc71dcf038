import { show } from "../base/messages.ts";
import { looseName } from "../base/near_miss.ts";
import { GARBLED, NOT_UTF8 } from "../base/text/file.ts";
import { findHeader, HEAD_LINES, type HeaderHints, MAX_TITLE_LINES } from "./header.ts";
import { countLineEnds, type Row, Tokenizer } from "./tokenizer.ts";

export const MAX_ROW_LENGTH = 1 << 20;
/** The header is chosen once there is this much text, or enough lines. */
const HEAD_LENGTH = 65_536;

/** Where a file's table starts, and what its columns are called. */
export interface TableStart {
  readonly delimiter: string;
  /** Where in the text its first line starts, and that line's number. */
  readonly offset: number;
  readonly line: number;
  /** A column without a name has "". */
  readonly names: readonly string[];
  /** The text of its first line, unless that is a row like the others. */
  readonly header: string | undefined;
  /** How many cells a row needs. Without it, a row needs one for each name. */
  readonly width?: number | undefined;
}

/** Finds the table in `head`, which is the start of a file. It gives nothing if there is no header. */
export type TableFinder = (head: string) => TableStart | undefined;

/** Finds a table that has a header, in which no name stands twice. */
export function tableWithHeader(hints: HeaderHints): TableFinder {
  return (head) => {
    const header = findHeader(head, hints);
    if (!header) return undefined;
    const { delimiter, offset, row: { line, text } } = header;
    const names = namesOf(header.row, hints.columns);
    const lastPlaces = new Map(names.map((name, i) => [name, i]));
    const repeated = names.find((name, i) => name !== "" && lastPlaces.get(name) !== i);
    if (repeated === undefined) return { delimiter, offset, line, names, header: text };
    throw new SyntaxError(`Line ${line}: the header has ${show(repeated)} twice. Rename one`);
  };
}

/** The names in a header, in the spelling of `wanted` where that has them. */
export function namesOf({ cells, line, text }: Row, wanted: readonly string[] = []): string[] {
  if (GARBLED.test(text)) throw new SyntaxError(`Line ${line}: ${NOT_UTF8}`);
  const names = cells.map((cell) => cell.trim());
  for (const name of wanted.filter((name) => !names.includes(name))) {
    const places = [...names.keys()].filter((i) => looseName(names[i]) === looseName(name));
    if (places.length > 1) {
      throw new SyntaxError(`Line ${line}: two columns could be ${show(name)}. Rename one`);
    }
    if (places.length === 1) names[places[0]] = name;
  }
  return names;
}

/** Reads the rows of a file's table. It leaves out blank rows, and marks those that do not fit. */
export class CsvReader {
  /** It is known before the first row is given. */
  table: TableStart | undefined;
  readonly #findTable: TableFinder;
  readonly #maxRowLength: number;
  #head = "";
  #headLength = 0;
  #headLines = 0;
  #tokenizer: Tokenizer | undefined;

  constructor(findTable: TableFinder, maxRowLength = MAX_ROW_LENGTH) {
    this.#findTable = findTable;
    this.#maxRowLength = maxRowLength;
  }

  /** Gives the rows that `text` completes. It throws if the file cannot be read further. */
  *push(text: string): Generator<Row> {
    if (this.#tokenizer) return yield* this.#below(this.#tokenizer.push(text));
    // Blank lines at the start show nothing of the table.
    const telling = this.#headLength === 0 ? text.trimStart() : text;
    this.#head += text;
    this.#headLength += telling.length;
    this.#headLines += countLineEnds(telling.slice(0, HEAD_LENGTH));
    if (this.#headLength >= HEAD_LENGTH || this.#headLines >= HEAD_LINES) yield* this.#readHead();
  }

  /** Gives the rows that are left at the end of the file. */
  *end(): Generator<Row> {
    if (!this.#tokenizer) yield* this.#readHead();
    if (this.#tokenizer) yield* this.#below(this.#tokenizer.end());
  }

  /** The number of the next line, if the table is found, and the text so far ends between two rows. */
  get nextLine(): number | undefined {
    return this.#tokenizer?.nextLine;
  }

  /** Counts `count` lines that the caller has read itself, from `nextLine` on. */
  passLines(count: number): void {
    this.#tokenizer!.passLines(count);
  }

  /** Finds the table, unless the file is blank so far, and gives its rows. */
  *#readHead(): Generator<Row> {
    const head = this.#head.replace(/^\ufeff+/, "");
    if (head.trim() === "") return;
    const table = this.#findTable(head.slice(0, this.#maxRowLength + HEAD_LENGTH));
    if (!table) {
      throw new SyntaxError(
        `The first ${MAX_TITLE_LINES} lines have no header. Put the names of the columns in the first line`,
      );
    }
    this.table = table;
    this.#head = "";
    this.#tokenizer = new Tokenizer(table.delimiter, this.#maxRowLength, table.line);
    yield* this.#below(this.#tokenizer.push(head.slice(table.offset)));
  }

  /** Those of `rows` that are neither the header nor blank. */
  *#below(rows: Iterable<Row>): Generator<Row> {
    const { header, line } = this.table!;
    for (const row of rows) {
      const isHeader = header !== undefined && row.line === line;
      if (!isHeader && row.cells.some((cell) => cell !== "")) yield this.#checked(row);
    }
  }

  #checked(row: Row): Row {
    const { cells, text } = row;
    const { names, width } = this.table!;
    if (row.fault) return row;
    if (GARBLED.test(text)) return { ...row, fault: NOT_UTF8 };
    if (cells.length === names.length) return row;
    // Spreadsheets pad rows with empty cells. Any other difference may mean that cells have shifted.
    const surplus = [...cells.slice(names.length), ...names.slice(cells.length)];
    if (cells.length === width || surplus.every((cell) => cell === "")) {
      return { ...row, cells: names.map((_, i) => cells[i] ?? "") };
    }
    const wayOut = cells.length > names.length
      ? "Quote a cell that has the delimiter in it"
      : "Give it a cell for each column, even an empty one";
    return {
      ...row,
      fault: `it has ${cells.length} cells, and the header has ${names.length}. ${wayOut}`,
    };
  }
}
