import type { CsvReader } from "../../../csv/reader.ts";
import type { Row } from "../../../csv/tokenizer.ts";
import { startsAsInfluxQl } from "../columns/keys.ts";
import type { TableRow } from "../columns/sample.ts";
import { RowCopier } from "./row_copier.ts";

/** Makes a group of rows of each piece of a CSV file's text. */
export class CsvGroups {
  readonly #reader: CsvReader;
  readonly #nulls: ReadonlySet<string>;
  #copier: RowCopier | undefined;

  /** A cell that is among `nulls` becomes empty. */
  constructor(reader: CsvReader, nulls: ReadonlySet<string>) {
    this.#reader = reader;
    this.#nulls = nulls;
  }

  /** From the next piece on, plain rows go to `copier`, if there is one. */
  copyWith(copier: RowCopier | undefined): void {
    this.#copier = copier;
  }

  async *of(texts: AsyncIterable<string>): AsyncGenerator<TableRow[]> {
    for await (const text of texts) {
      const copier = this.#copier;
      yield copier && RowCopier.mayCopy(text) ? this.#copy(text, copier) : this.#read(text);
    }
    yield this.#tidy(this.#reader.end());
  }

  /** The reader and the copier take turns. Once the copier has left two rows in turn, it gives up. */
  #copy(text: string, copier: RowCopier): TableRow[] {
    const reader = this.#reader;
    const rows: TableRow[][] = [];
    let at = 0;
    while (at < text.length) {
      // This line is the end of a row that the piece before began, or a row that the copier has left.
      const start = text.indexOf("\n", at) + 1 || text.length;
      rows.push(this.#read(text.slice(at, start)));
      at = start;
      const line = reader.nextLine;
      if (line === undefined) break;
      const copied = copier.copy(text, start);
      if (copied.count === 0) break;
      reader.passLines(copied.count);
      rows.push([{ line, text: text.slice(start, copied.end), cells: [], copied }]);
      at = copied.end;
    }
    rows.push(this.#read(text.slice(at)));
    return rows.flat();
  }

  #read(text: string): Row[] {
    return this.#tidy(this.#reader.push(text));
  }

  #tidy(rows: Iterable<Row>): Row[] {
    const nulls = this.#nulls;
    const own = [...rows].filter((row) => !isNextHeader(row, this.#reader.table!.header));
    if (nulls.size === 0) return own;
    return own.map((row) => ({
      ...row,
      cells: row.cells.map((cell) => nulls.has(cell) ? "" : cell),
    }));
  }
}

/** InfluxQL's CSV repeats its header. It throws at one that differs, under which cells would mean other things. */
function isNextHeader({ cells, text, line }: Row, header: string | undefined): boolean {
  if (!startsAsInfluxQl(cells)) return false;
  if (text === header) return true;
  throw new Error(
    `Line ${line}: a table with other columns starts here. Save it in a file of its own`,
  );
}
