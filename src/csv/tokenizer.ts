import { QuoteScanner } from "../base/text/quotes.ts";

/** One row of a CSV file. */
export interface Row {
  /** Its cells, without their quotes. Cells that had none are trimmed. */
  readonly cells: string[];
  /** The line on which it starts, from 1. */
  readonly line: number;
  /** Its text, without the line end. */
  readonly text: string;
  /** Why its cells cannot be trusted. */
  readonly fault?: string | undefined;
}

interface Cell {
  readonly value: string;
  /** Where its delimiter or line end stands, or the length of the text. */
  readonly end: number;
  readonly fault?: string | undefined;
}

const LF = 0x0a;
const CR = 0x0d;
/** An unfinished row that is shorter than this is scanned again for every piece. */
const SHORT_ROW = 4096;

const UNQUOTED = /[^"\r\n]*/y;

const NEVER_CLOSED = "a quote is never closed. Close it, or write a quote in a cell as two";
const TEXT_AFTER_QUOTE = 'a cell has text after its closing quote. Write a quote in a cell as ""';

/** Cuts text, which may arrive in any pieces, into rows. Its time and memory are linear in a row's length. */
export class Tokenizer {
  readonly #delimiter: string;
  readonly #quotes: QuoteScanner;
  readonly #maxLength: number;
  /** The unfinished row, and the length that it must reach before it is scanned again. */
  #rest = "";
  #rescanAt = 0;
  #line: number;
  #hasEnded = false;

  /** `maxLength` is the most characters in a row. `line` is the number of the first line. */
  constructor(delimiter: string, maxLength: number, line = 1) {
    this.#delimiter = delimiter;
    this.#quotes = new QuoteScanner(delimiter);
    this.#maxLength = maxLength;
    this.#line = line;
  }

  /** Gives the rows that `piece` completes, blank ones too. It throws at a row that is too long. */
  *push(piece: string): Generator<Row> {
    this.#rest += piece;
    const text = this.#rest;
    // Scanning a long row again for each small piece would take quadratic time.
    if (!this.#hasEnded && text.length < this.#rescanAt) return;
    let start = 0;
    while (start < text.length) {
      const row = this.#plainRowAt(text, start) ?? this.#rowAt(text, start);
      // An unfinished row may end in the CR of a CRLF.
      this.#checkLength(row?.text.length ?? text.length - start - 1);
      if (!row) break;
      start += row.text.length;
      start += text.startsWith("\r\n", start) ? 2 : 1;
      this.#line += 1 + (row.text.includes('"') ? countLineEnds(row.text) : 0);
      yield row;
    }
    this.#rest = text.slice(start);
    const { length } = this.#rest;
    this.#rescanAt = length < SHORT_ROW ? 0 : Math.min(length * 2, this.#maxLength + 2);
  }

  /** Gives all the rows that are left, once `piece` has ended the text. */
  end(piece = ""): Generator<Row> {
    this.#hasEnded = true;
    return this.push(piece);
  }

  /** The number of the next line, if the text so far ends between two rows. */
  get nextLine(): number | undefined {
    return this.#rest === "" ? this.#line : undefined;
  }

  /** Counts `count` lines that the caller has read itself, between two rows. */
  passLines(count: number): void {
    this.#line += count;
  }

  #checkLength(length: number): void {
    if (length <= this.#maxLength) return;
    throw new SyntaxError(
      `Line ${this.#line}: the row has over ${this.#maxLength} characters. ` +
        'Close its quote, or raise "maxRowLength"',
    );
  }

  /** The fast path, for a row that has no quote and is not the last of `text`. */
  #plainRowAt(text: string, start: number): Row | undefined {
    UNQUOTED.lastIndex = start;
    UNQUOTED.test(text);
    const end = UNQUOTED.lastIndex;
    if (end >= text.length - 1 || text[end] === '"') return undefined;
    const own = text.slice(start, end);
    const cells: string[] = [];
    let from = 0;
    for (let to = own.indexOf(this.#delimiter); to >= 0; to = own.indexOf(this.#delimiter, from)) {
      cells.push(own.slice(from, to).trim());
      from = to + 1;
    }
    cells.push(own.slice(from).trim());
    return { cells, line: this.#line, text: own, fault: undefined };
  }

  /** The row at `start`, or nothing if it may go on in the next piece. */
  #rowAt(text: string, start: number): Row | undefined {
    const cells: string[] = [];
    let fault: string | undefined;
    for (let from = start;;) {
      const cell = this.#cellAt(text, from);
      if (!cell) return undefined;
      cells.push(cell.value);
      fault = cell.fault ?? fault;
      if (text[cell.end] !== this.#delimiter) {
        return { cells, line: this.#line, text: text.slice(start, cell.end), fault };
      }
      from = cell.end + 1;
    }
  }

  /** The cell at `from`, or nothing if it may go on in the next piece. */
  #cellAt(text: string, from: number): Cell | undefined {
    const quotes = this.#quotes;
    quotes.startCell();
    let closingQuote = -1;
    let end = from;
    for (; end < text.length; end++) {
      const code = text.charCodeAt(end);
      if (quotes.isInQuotes) closingQuote = end;
      else if (this.#endsCell(code)) break;
      quotes.step(code);
    }
    // A CR at the end of a piece may be the first half of a CRLF.
    const mayGoOn = end === text.length || (end === text.length - 1 && text[end] === "\r");
    if (mayGoOn && !this.#hasEnded) return undefined;
    if (quotes.isInQuotes) return this.#unclosedCellAt(text, from);
    if (closingQuote < 0) return { value: text.slice(from, end).trim(), end };
    const value = text.slice(text.indexOf('"', from) + 1, closingQuote).replaceAll('""', '"');
    const hasTextAfter = text.slice(closingQuote + 1, end).trim() !== "";
    return { value, end, fault: hasTextAfter ? TEXT_AFTER_QUOTE : undefined };
  }

  /** A quote that is never closed spoils its own row, and not the rest of the text. */
  #unclosedCellAt(text: string, from: number): Cell {
    let end = from;
    while (end < text.length && !this.#endsCell(text.charCodeAt(end))) end++;
    return { value: text.slice(from, end).trim(), end, fault: NEVER_CLOSED };
  }

  #endsCell(code: number): boolean {
    return code === this.#delimiter.charCodeAt(0) || code === LF || code === CR;
  }
}

/** How many line ends `text` has. Each is LF, CRLF or CR. */
export function countLineEnds(text: string): number {
  return text.match(/\r\n?|\n/g)?.length ?? 0;
}
