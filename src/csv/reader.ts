import { show } from "../base/messages.ts";
import { looseName } from "../base/near_miss.ts";
import { GARBLED, NOT_UTF8 } from "../base/text/file.ts";
import {
  findHeader,
  HEAD_LINES,
  type Header,
  type HeaderHints,
  MAX_TITLE_LINES,
} from "./header.ts";
import { countLineEnds, type Row, Tokenizer } from "./tokenizer.ts";

export const MAX_ROW_LENGTH = 1 << 20;
/** The header is chosen once there is this much text, or enough lines. */
const HEAD_LENGTH = 65_536;

/** Reads the rows below a file's header. It leaves out blank rows, and marks those that do not fit. */
export class CsvReader {
  header: Header | undefined;
  /** The columns' names, in the spelling of the hints where those have them. One without a name is "". */
  names: string[] = [];
  readonly #hints: HeaderHints;
  readonly #maxRowLength: number;
  #head = "";
  #headLines = 0;
  #tokenizer: Tokenizer | undefined;

  constructor(hints: HeaderHints, maxRowLength = MAX_ROW_LENGTH) {
    this.#hints = hints;
    this.#maxRowLength = maxRowLength;
  }

  /** Gives the rows that `text` completes. It throws if the file cannot be read further. */
  *push(text: string): Generator<Row> {
    if (this.#tokenizer) return yield* this.#below(this.#tokenizer.push(text));
    this.#head += text;
    this.#headLines += countLineEnds(text.slice(0, HEAD_LENGTH));
    if (this.#head.length >= HEAD_LENGTH || this.#headLines >= HEAD_LINES) yield* this.#readHead();
  }

  /** Gives the rows that are left at the end of the file. */
  *end(): Generator<Row> {
    if (!this.#tokenizer) yield* this.#readHead();
    if (this.#tokenizer) yield* this.#below(this.#tokenizer.end());
  }

  /** Chooses the header, unless the file is blank so far, and gives the rows below it. */
  *#readHead(): Generator<Row> {
    const head = this.#head.replace(/^\ufeff+/, "");
    const header = findHeader(head.slice(0, this.#maxRowLength + HEAD_LENGTH), this.#hints);
    if (!header && head.trim() !== "") {
      throw new SyntaxError(
        `The first ${MAX_TITLE_LINES} lines have no header. Put the names of the columns in the first line`,
      );
    }
    if (!header) return;
    this.header = header;
    this.#head = "";
    this.#tokenizer = new Tokenizer(header.delimiter, this.#maxRowLength, header.row.line);
    yield* this.#below(this.#tokenizer.push(head.slice(header.offset)));
  }

  /** Those of `rows` that are below the header, and not blank. */
  *#below(rows: Iterable<Row>): Generator<Row> {
    for (const row of rows) {
      if (row.line === this.header!.row.line) this.#name(row);
      else if (row.cells.some((cell) => cell !== "")) yield this.#checked(row);
    }
  }

  #name({ cells, line, text }: Row): void {
    if (GARBLED.test(text)) throw new SyntaxError(`Line ${line}: ${NOT_UTF8}`);
    this.names = cells.map((cell) => cell.trim());
    for (const wanted of this.#hints.columns ?? []) {
      if (this.names.includes(wanted)) continue;
      const places = [...this.names.keys()].filter((i) =>
        looseName(this.names[i]) === looseName(wanted)
      );
      if (places.length > 1) {
        throw new SyntaxError(`Line ${line}: two columns could be ${show(wanted)}. Rename one`);
      }
      this.names[places[0]] = wanted;
    }
    const seen = new Set<string>();
    for (const name of this.names) {
      if (name !== "" && seen.has(name)) {
        throw new SyntaxError(`Line ${line}: the header has ${show(name)} twice. Rename one`);
      }
      seen.add(name);
    }
  }

  #checked(row: Row): Row {
    const { cells, text } = row;
    const { names } = this;
    if (row.fault) return row;
    if (GARBLED.test(text)) return { ...row, fault: NOT_UTF8 };
    // Spreadsheets pad rows with empty cells. Any other difference may mean that cells have shifted.
    const surplus = [...cells.slice(names.length), ...names.slice(cells.length)];
    if (surplus.every((cell) => cell === "")) return row;
    return {
      ...row,
      fault:
        `it has ${cells.length} cells, and the header has ${names.length}. Quote a cell that has the delimiter in it`,
    };
  }
}
