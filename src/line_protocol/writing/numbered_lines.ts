import { ByteWriter, countNewlines } from "../../base/bytes.ts";
import { NEWLINE } from "../grammar.ts";
import { indexOfByte } from "../words.ts";

/** Gathers lines, with blank ones between them, so that each keeps the number that it had in its source. */
export class NumberedLines {
  readonly #out = new ByteWriter();
  #lineNumber = 1;

  /**
   * Appends `line`, which has no final newline, and may have newlines in its strings. It may be several
   * lines too, if `count` says how many.
   */
  add(line: Uint8Array, lineNumber: number, count?: number): void {
    const out = this.#out;
    for (; this.#lineNumber < lineNumber; this.#lineNumber++) out.byte(NEWLINE);
    const start = out.length;
    out.bytes(line);
    this.#lineNumber += count ?? this.#linesFrom(start);
    out.byte(NEWLINE);
  }

  /** Takes out what has been added since the previous call. */
  take(): Uint8Array<ArrayBuffer> {
    const bytes = this.#out.data.slice(0, this.#out.length);
    this.#out.length = 0;
    return bytes;
  }

  #linesFrom(start: number): number {
    const { data, view, length } = this.#out;
    const hasNewline = indexOfByte(view, start, length, NEWLINE) < length;
    return hasNewline ? 1 + countNewlines(data.subarray(start, length)) : 1;
  }
}
