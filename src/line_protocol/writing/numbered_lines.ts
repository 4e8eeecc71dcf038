import { ByteWriter, countNewlines } from "../../base/bytes.ts";

/** Gathers lines, with blank ones between them, so that each keeps the number that it had in its source. */
export class NumberedLines {
  readonly #out = new ByteWriter();
  #lineNumber = 1;

  /** Appends `line`, which has no final newline, and may have newlines in its strings. */
  add(line: Uint8Array, lineNumber: number): void {
    for (; this.#lineNumber < lineNumber; this.#lineNumber++) this.#out.byte(0x0a);
    this.#out.bytes(line);
    this.#out.byte(0x0a);
    this.#lineNumber += 1 + countNewlines(line);
  }

  /** Takes out what has been added since the previous call. */
  take(): Uint8Array<ArrayBuffer> {
    const bytes = this.#out.data.slice(0, this.#out.length);
    this.#out.length = 0;
    return bytes;
  }
}
