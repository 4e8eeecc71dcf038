/** What stands where a decoder met bytes that are not of its encoding, or UTF-16's other half. */
export const GARBLED = /[\ufffd\0]/;

/** The way out, for text in which `GARBLED` matches. */
export const NOT_UTF8 =
  "the text is garbled, as Latin-1 or UTF-16 is when read as UTF-8. Save the file as UTF-8";

/**
 * The text of a file, without a byte-order mark, and with `\n` for every line end. Bytes may be
 * UTF-8 or UTF-16. What is neither becomes U+FFFD, for the reader to refuse where it matters.
 */
export function textOfFile(file: string | Uint8Array, reader: string): string {
  if (typeof file !== "string" && !(file instanceof Uint8Array)) {
    throw new TypeError(`${reader} needs a file's text or bytes, not ${typeof file}`);
  }
  const text = (typeof file === "string" ? file : decode(file)).replace(/^\ufeff+/, "");
  if (text.slice(0, 8).includes("\0")) throw new SyntaxError(`Line 1: ${NOT_UTF8}`);
  return text.replace(/\r\n?/g, "\n");
}

function decode(bytes: Uint8Array): string {
  const little = (bytes[0] === 0xff && bytes[1] === 0xfe) || bytes[1] === 0;
  const big = (bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0;
  if (!little && !big) return new TextDecoder().decode(bytes);
  // Not every runtime decodes big-endian.
  return new TextDecoder("utf-16le").decode(little ? bytes : bytes.map((_, i) => bytes[i ^ 1]));
}
