import { ByteWriter, countNewlines } from "../../base/bytes.ts";
import { NEWLINE } from "../grammar.ts";
import { indexOfByte } from "../words.ts";

/** Gathers lines, with blank ones between them, so that each keeps the number that it had in its source. */
export class NumberedLines {
  readonly #out = new ByteWriter();
  #lineNumber = 1;

  /** Appends `line`, which has no final newline, and may have newlines in its strings. */
  add(line: Uint8Array, lineNumber: number): void {
    for (; this.#lineNumber < lineNumber; this.#lineNumber++) this.#out.byte(NEWLINE);
    const out = this.#out;
    const start = out.length;
    out.bytes(line);
    const hasNewline = indexOfByte(out.view, start, out.length, NEWLINE) < out.length;
    out.byte(NEWLINE);
    this.#lineNumber += 1 + (hasNewline ? countNewlines(line) : 0);
  }

  /** Takes out what has been added since the previous call. */
  take(): Uint8Array<ArrayBuffer> {
    const bytes = this.#out.data.slice(0, this.#out.length);
    this.#out.length = 0;
    return bytes;
  }
}
