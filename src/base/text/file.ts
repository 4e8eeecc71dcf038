import { toBytes } from "../bytes.ts";
import { isBytes } from "../kinds.ts";

/** Matches what a decoder leaves of bytes in another encoding: U+FFFD, or the zero bytes of UTF-16. */
export const GARBLED = /[\ufffd\0]/;

/** The way out, for text in which `GARBLED` matches. */
export const NOT_UTF8 =
  "the text is garbled, as Latin-1 or UTF-16 is when read as UTF-8. Save the file as UTF-8";

/**
 * The text of a file, without a byte-order mark, and with `\n` for every line end. Bytes may be
 * UTF-8 or UTF-16. What is neither becomes U+FFFD, for the reader to refuse where it matters.
 */
export function textOfFile(file: string | Uint8Array, reader: string): string {
  if (typeof file !== "string" && !isBytes(file)) {
    throw new TypeError(`${reader} needs a file's text or bytes, not ${typeof file}`);
  }
  const text = (typeof file === "string" ? file : decode(file)).replace(/^\ufeff+/, "");
  // UTF-16 that the caller decoded as UTF-8 starts with its mark as U+FFFD, or with a zero byte.
  if (sniffUtf16(toBytes(text.slice(0, 4).replace(/^\ufffd+/, "")))) {
    throw new SyntaxError(`Line 1: ${NOT_UTF8}`);
  }
  return text.replace(/\r\n?/g, "\n");
}

/** The byte order of `bytes`, if they start as UTF-16 does: with its mark, or with a zero byte. */
export function sniffUtf16(bytes: Uint8Array): "little" | "big" | undefined {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || second === 0) return "little";
  if ((first === 0xfe && second === 0xff) || first === 0) return "big";
}

function decode(bytes: Uint8Array): string {
  const order = sniffUtf16(bytes);
  if (!order) return new TextDecoder().decode(bytes);
  // Not every runtime decodes big-endian UTF-16, so its bytes are swapped first.
  const swapped = order === "little" ? bytes : bytes.map((_, i) => bytes[i ^ 1]);
  return new TextDecoder("utf-16le").decode(swapped);
}
