import { Buffer } from "node:buffer";
import { countNewlines } from "../../base/bytes.ts";
import { MAX_LINE_BYTES, NEWLINE, QUOTE } from "../../line_protocol/grammar.ts";
import { LineSplitter } from "../../line_protocol/reading/splitter.ts";

/** Follows a file of line protocol, to say on which line it stands, and whether inside a record. */
export class LineCounter {
  #lines = 0;
  #bytes = 0;
  /** It is there while a record is unfinished. */
  #splitter: LineSplitter | undefined;

  /** How many newlines there have been. */
  get lines(): number {
    return this.#lines;
  }

  /** Whether the bytes so far end outside any line, and so outside a string. */
  get isBetweenLines(): boolean {
    return this.#splitter === undefined;
  }

  /** It throws for a string that does not close, after which no line can be told from text. */
  add(chunk: Uint8Array): void {
    if (chunk.length === 0) return;
    // A Buffer finds a byte several times as fast as a plain array does.
    const bytes = Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    const isWholeLines = this.isBetweenLines && bytes.at(-1) === NEWLINE && !bytes.includes(QUOTE);
    if (!isWholeLines) this.#split(chunk);
    this.#lines += countNewlines(bytes);
    this.#bytes += bytes.length;
  }

  #split(chunk: Uint8Array): void {
    this.#splitter ??= new LineSplitter(MAX_LINE_BYTES, this.#bytes).fromLine(this.#lines + 1);
    this.#splitter.push(chunk);
    while (this.#splitter.next()) continue;
    if (this.#splitter.offset === this.#bytes + chunk.length) this.#splitter = undefined;
  }
}
