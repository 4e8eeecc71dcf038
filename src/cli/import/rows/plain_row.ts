const CR = 0x0d;
const SPACE = 0x20;
const QUOTE = 0x22;

/** The form of a table's rows. */
export interface RowShape {
  readonly delimiter: string;
  /** How many cells a row has, which is at least two. */
  readonly width: number;
  readonly maxLength: number;
}

/**
 * Finds the cells of a plain row of CSV, and makes no strings of them. Such a row is one line with a
 * cell for each column. A cell has no space around it, and if it is quoted, it has no quote inside.
 */
export class PlainRow {
  /** The text that the row is in. */
  text = "";
  /** Where each cell starts and ends, without its quotes. */
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  readonly #shape: RowShape;

  constructor(shape: RowShape) {
    this.starts = new Int32Array(shape.width);
    this.ends = new Int32Array(shape.width);
    this.#shape = shape;
  }

  /**
   * Moves to the row at `start`, in a text whose lines end in LF or CRLF. It returns where the next
   * row starts, or 0 if this one is not plain.
   */
  read(text: string, start: number): number {
    const { width, maxLength } = this.#shape;
    const newline = text.indexOf("\n", start);
    if (newline < 0 || newline - start > maxLength) return 0;
    const end = text.charCodeAt(newline - 1) === CR ? newline - 1 : newline;
    this.text = text;
    let at = start;
    for (let column = 0; column < width; column++) {
      if (at > end) return 0;
      const isQuoted = text.charCodeAt(at) === QUOTE;
      at = isQuoted ? this.#passQuoted(column, at, end) : this.#passBare(column, at, end);
      if (at === 0) return 0;
    }
    return at === end + 1 ? newline + 1 : 0;
  }

  cell(column: number): string {
    return this.text.slice(this.starts[column], this.ends[column]);
  }

  /** It returns the position after the delimiter or line end that follows the cell, or 0. */
  #passBare(column: number, start: number, rowEnd: number): number {
    const { text } = this;
    const delimiter = text.indexOf(this.#shape.delimiter, start);
    const end = delimiter < 0 || delimiter > rowEnd ? rowEnd : delimiter;
    if (end > start && (isBlankAt(text, start) || isBlankAt(text, end - 1))) return 0;
    this.starts[column] = start;
    this.ends[column] = end;
    return end + 1;
  }

  /** The same for the cell whose opening `quote` stands there. */
  #passQuoted(column: number, quote: number, rowEnd: number): number {
    const { text } = this;
    const end = text.indexOf('"', quote + 1);
    if (end < 0 || (end + 1 !== rowEnd && text[end + 1] !== this.#shape.delimiter)) return 0;
    this.starts[column] = quote + 1;
    this.ends[column] = end;
    return end + 2;
  }
}

function isBlankAt(text: string, at: number): boolean {
  const code = text.charCodeAt(at);
  return code <= SPACE || (code >= 0x80 && /\s/.test(text[at]));
}
