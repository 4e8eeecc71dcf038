// Cuts bytes into rows, without parsing them: the lines of NDJSON, and rows of CSV or TSV.

import { ByteWriter, countNewlines, NO_BYTES } from "../bytes.ts";
import type { Cursor, Piece } from "../codec.ts";
import { NOT_UTF8, sniffUtf16 } from "./file.ts";
import { QuoteScanner } from "./quotes.ts";

const LF = 0x0a;
const CR = 0x0d;
const SPACE = 0x20;
const BACKSLASH = 0x5c;
const BYTE_ORDER_MARK = [0xef, 0xbb, 0xbf];

export type RowFormat = "ndjson" | "csv" | "tsv";

/** One row, without its line end. Its bytes are valid until its splitter gives the next. */
export class TextRow implements Piece {
  readonly bytes: Uint8Array;
  readonly lineNumber: number;
  /** It ends inside quotes, or in an escape, and so would swallow the next row. */
  readonly isOpen: boolean;

  constructor(bytes: Uint8Array, lineNumber: number, isOpen: boolean) {
    this.bytes = bytes;
    this.lineNumber = lineNumber;
    this.isOpen = isOpen;
  }
}

/** Where the rows of one format end. It is shown every byte, in order. */
interface Syntax {
  /** Whether a line end here would be part of the row. */
  readonly isOpen: boolean;
  /** `index` is the place of `byte` in its row. */
  endsRow(byte: number, index: number): boolean;
}

const NDJSON: Syntax = { isOpen: false, endsRow: (byte) => byte === LF || byte === CR };

class CsvSyntax implements Syntax {
  readonly #quotes = new QuoteScanner(",");

  get isOpen(): boolean {
    return this.#quotes.isInQuotes;
  }

  endsRow(byte: number, index: number): boolean {
    // A quote may follow a byte-order mark.
    if (index > 2 || byte !== BYTE_ORDER_MARK[index]) this.#quotes.step(byte);
    return byte === LF && !this.isOpen;
  }
}

class TsvSyntax implements Syntax {
  isOpen = false;

  endsRow(byte: number): boolean {
    const isEscaped = this.isOpen;
    this.isOpen = !isEscaped && byte === BACKSLASH;
    return byte === LF && !isEscaped;
  }
}

function syntaxOf(format: RowFormat): Syntax {
  if (format === "ndjson") return NDJSON;
  return format === "csv" ? new CsvSyntax() : new TsvSyntax();
}

/** The longest row of a stream, and what a message says about a longer one. */
export interface RowLimit {
  readonly bytes: number;
  readonly fault: string;
}

/** Cuts bytes, which may arrive in any pieces, into rows. It leaves out blank ones. */
export class RowSplitter implements Cursor {
  /** In a stream, how many bytes have been given out as whole rows. */
  offset: number | undefined;
  readonly #format: RowFormat;
  readonly #syntax: Syntax;
  readonly #limit: RowLimit | undefined;
  /** The start of a row that earlier chunks have not finished. */
  readonly #carry = new ByteWriter();
  #chunk: Uint8Array = NO_BYTES;
  #at = 0;
  #hasEnded = false;
  #lineNumber = 1;
  #endedInCr = false;

  /** A splitter of a stream of bytes. */
  static ofStream(format: RowFormat, limit: RowLimit): RowSplitter {
    return new RowSplitter(format, limit);
  }

  /** A splitter of `bytes`, which are all of the input. */
  static ofWhole(format: RowFormat, bytes: Uint8Array): RowSplitter {
    return new RowSplitter(format, undefined).push(bytes).end();
  }

  private constructor(format: RowFormat, limit: RowLimit | undefined) {
    this.#format = format;
    this.#syntax = syntaxOf(format);
    this.#limit = limit;
    this.offset = limit ? 0 : undefined;
  }

  /** Adds input, once `next` has given all before it. */
  push(chunk: Uint8Array): this {
    this.#chunk = chunk;
    this.#at = 0;
    return this;
  }

  /** Says that no more input follows. */
  end(): this {
    this.#hasEnded = true;
    return this;
  }

  /** Gives the next row. It throws when the input cannot be cut further. */
  next(): TextRow | undefined {
    while (this.#at < this.#chunk.length || (this.#hasEnded && this.#carry.length > 0)) {
      const whole = this.#takeRow();
      const row = whole && this.#trimmed(whole);
      if (row && !this.#isBlank(row)) return row;
    }
    return undefined;
  }

  *[Symbol.iterator](): Generator<TextRow> {
    for (let row = this.next(); row; row = this.next()) yield row;
  }

  /** The next row with its line end, or nothing if it goes on in the next chunk. */
  #takeRow(): Uint8Array | undefined {
    const carry = this.#carry;
    const chunk = this.#chunk;
    const start = this.#at;
    const end = this.#findEnd();
    if (this.#limit && carry.length + end - start > this.#limit.bytes) {
      throw new SyntaxError(`Line ${this.#lineNumber}: ${this.#limit.fault}`);
    }
    const lineEndLength = chunk[end] === CR && chunk[end + 1] === LF ? 2 : 1;
    this.#at = Math.min(end + lineEndLength, chunk.length);
    const isFinished = end < chunk.length || this.#hasEnded;
    const bytes = chunk.subarray(start, this.#at);
    if (isFinished && carry.length === 0) return bytes;
    carry.bytes(bytes);
    if (!isFinished) return undefined;
    const joined = carry.data.subarray(0, carry.length);
    carry.length = 0;
    return joined;
  }

  /** Where the row ends in the chunk, or the chunk's length. */
  #findEnd(): number {
    const chunk = this.#chunk;
    const rowStart = this.#at - this.#carry.length;
    let at = this.#at;
    while (at < chunk.length && !this.#syntax.endsRow(chunk[at], at - rowStart)) at++;
    return at;
  }

  /** Counts `whole`, and cuts off its byte-order mark and its line end. */
  #trimmed(whole: Uint8Array): TextRow {
    const start = BYTE_ORDER_MARK.every((byte, i) => whole[i] === byte) ? 3 : 0;
    let end = whole.length;
    if (whole[end - 1] === LF) end--;
    if (whole[end - 1] === CR) end--;
    const row = new TextRow(whole.subarray(start, end), this.#lineNumber, this.#syntax.isOpen);
    if (row.lineNumber === 1 && sniffUtf16(row.bytes)) {
      throw new SyntaxError(`Line 1: ${NOT_UTF8}`);
    }
    if (this.offset !== undefined) this.offset += whole.length;
    const isRestOfCrlf = this.#endedInCr && whole[0] === LF;
    if (!isRestOfCrlf) this.#lineNumber += 1 + countNewlines(row.bytes);
    this.#endedInCr = whole.at(-1) === CR;
    return row;
  }

  /** In TSV, spaces are a value. */
  #isBlank({ bytes }: TextRow): boolean {
    return this.#format === "tsv" ? bytes.length === 0 : bytes.every((byte) => byte === SPACE);
  }
}
