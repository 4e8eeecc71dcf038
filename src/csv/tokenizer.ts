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

const QUOTE = 0x22, LF = 0x0a, CR = 0x0d, SPACE = 0x20, TAB = 0x09;

/** The length of the line end at `at`, which is LF, CRLF or CR. */
const lineEndAt = (text: string, at: number): number =>
  text.charCodeAt(at) === CR && text.charCodeAt(at + 1) === LF ? 2 : 1;

/** Cuts text, which may arrive in any pieces, into rows. Its time and memory are linear in a row's length. */
export class Tokenizer {
  readonly #delimiter: number;
  readonly #maxLength: number;
  /** The unfinished row, and the length that it must reach before it is scanned again. */
  #rest = "";
  #rescanAt = 0;
  #line: number;

  /** `maxLength` is the most characters in a row. `line` is the number of the first line. */
  constructor(delimiter: string, maxLength: number, line = 1) {
    this.#delimiter = delimiter.charCodeAt(0);
    this.#maxLength = maxLength;
    this.#line = line;
  }

  /** Gives the rows that `piece` completes, blank ones too. It throws at a row that is too long. */
  *push(piece: string, isLast = false): Generator<Row> {
    const text = this.#rest += piece;
    // Scanning a long row again for each small piece would take quadratic time.
    if (!isLast && text.length < this.#rescanAt) return;
    let start = 0;
    while (start < text.length) {
      const row = this.#scan(text, start, isLast);
      if ((row?.text.length ?? text.length - start - 1) > this.#maxLength) {
        throw new SyntaxError(
          `Line ${this.#line}: the row has over ${this.#maxLength} characters. Close its quote, or raise the limit`,
        );
      }
      if (!row) break;
      start += row.text.length;
      start += lineEndAt(text, start);
      this.#line += 1 + (row.text.includes('"') ? row.text.match(/\r\n?|\n/g)?.length ?? 0 : 0);
      yield row;
    }
    this.#rest = text.slice(start);
    this.#rescanAt = this.#rest.length < 4096
      ? 0
      : Math.min(this.#rest.length * 2, this.#maxLength + 2);
  }

  /** The row at `start`, or nothing if it may go on in the next piece. */
  #scan(text: string, start: number, isLast: boolean): Row | undefined {
    const delimiter = this.#delimiter;
    const cells: string[] = [];
    let fault: string | undefined;
    for (let at = start;; at++) {
      let code: number;
      while (((code = text.charCodeAt(at)) === SPACE || code === TAB) && code !== delimiter) at++;
      let quoted: string | undefined;
      if (code === QUOTE) {
        let close = text.indexOf('"', at + 1);
        while (close >= 0 && text.charCodeAt(close + 1) === QUOTE) {
          close = text.indexOf('"', close + 2);
        }
        if (close < 0 && !isLast) return;
        if (close < 0) fault = "a quote is never closed";
        else {
          quoted = text.slice(at + 1, close).replaceAll('""', '"');
          at = close + 1;
        }
      }
      const from = at;
      while (
        at < text.length && (code = text.charCodeAt(at)) !== delimiter && code !== LF && code !== CR
      ) at++;
      // A CR at the end of a piece may be the first half of a CRLF.
      if (!isLast && at + +(code === CR) >= text.length) return;
      const plain = text.slice(from, at).trim();
      if (quoted !== undefined && plain !== "") {
        fault = 'a cell has text after its closing quote. Write a quote in a cell as ""';
      }
      cells.push(quoted ?? plain);
      if (at === text.length || code !== delimiter) {
        return { cells, line: this.#line, text: text.slice(start, at), fault };
      }
    }
  }
}
