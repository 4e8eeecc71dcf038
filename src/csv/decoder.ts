import { binaryFormatOf } from "../base/binary_format.ts";
import { concat } from "../base/bytes.ts";
import { sniffUtf16 } from "../base/text_file.ts";

/** So many bytes are enough to tell a file's encoding. */
const SNIFF_BYTES = 16;

/** Turns the bytes of a text file, cut anywhere, into text without a byte-order mark. */
export class FileDecoder {
  readonly #encoding: string | undefined;
  #decoder: InstanceType<typeof TextDecoder> | undefined;
  /** Not every runtime decodes big-endian UTF-16, so its bytes are swapped. */
  #swaps = false;
  #rest: Uint8Array = new Uint8Array(0);

  /** Without `encoding`, the bytes are UTF-8 or UTF-16. What is neither becomes U+FFFD. */
  constructor(encoding?: string) {
    this.#encoding = encoding;
  }

  /** It throws for a file that is not text. */
  decode(chunk: Uint8Array, isLast = false): string {
    let bytes = this.#rest.length > 0 ? concat([this.#rest, chunk]) : chunk;
    const waits = !this.#decoder && bytes.length < SNIFF_BYTES && !isLast;
    if (!waits) this.#decoder ??= this.#open(bytes);
    const kept = waits ? bytes.length : +(this.#swaps && !isLast && bytes.length % 2 === 1);
    this.#rest = new Uint8Array(bytes.subarray(bytes.length - kept));
    bytes = bytes.subarray(0, bytes.length - kept);
    const ordered = this.#swaps ? bytes.map((_, i, all) => all[i ^ 1]) : bytes;
    return this.#decoder?.decode(ordered, { stream: !isLast }) ?? "";
  }

  #open(head: Uint8Array): InstanceType<typeof TextDecoder> {
    const binary = binaryFormatOf(head);
    if (binary) {
      throw new SyntaxError(`The file is ${binary}, not text. Unpack it, or save it as CSV`);
    }
    const order = sniffUtf16(head);
    this.#swaps = order === "big";
    return new TextDecoder(order ? "utf-16le" : this.#encoding);
  }
}
