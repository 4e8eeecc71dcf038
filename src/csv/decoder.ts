import { binaryFormatOf } from "../base/binary_format.ts";
import { concat } from "../base/bytes.ts";
import { sniffUtf16 } from "../base/text/file.ts";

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

  /** The text that `chunk` completes. It throws for a file that is not text. */
  decode(chunk: Uint8Array): string {
    const bytes = this.#rest.length > 0 ? concat([this.#rest, chunk]) : chunk;
    if (!this.#decoder && bytes.length < SNIFF_BYTES) {
      this.#rest = new Uint8Array(bytes);
      return "";
    }
    this.#decoder ??= this.#open(bytes);
    const end = this.#swaps ? bytes.length - bytes.length % 2 : bytes.length;
    this.#rest = new Uint8Array(bytes.subarray(end));
    return this.#decoder.decode(this.#ordered(bytes.subarray(0, end)), { stream: true });
  }

  /** The text that is left at the end of the file. It throws for a file that is not text. */
  end(): string {
    this.#decoder ??= this.#open(this.#rest);
    return this.#decoder.decode(this.#ordered(this.#rest));
  }

  #ordered(bytes: Uint8Array): Uint8Array {
    return this.#swaps ? bytes.map((_, i) => bytes[i ^ 1]) : bytes;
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
