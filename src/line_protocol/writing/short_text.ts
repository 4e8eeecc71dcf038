// Names and short text, written straight into a buffer. Each function returns the position after
// what it wrote.

import { toBytes } from "../../base/bytes.ts";
import { BACKSLASH } from "../grammar.ts";
import type { Name } from "./names.ts";

/** Up to this length, a loop copies text faster than the runtime's encoder. */
const SHORT_TEXT = 128;
/** The most bytes that `putShortText` writes. */
export const MAX_SHORT_TEXT_BYTES = SHORT_TEXT * 3;

/** For each ASCII character: 0 to copy it, 1 to escape it, 2 to look closer. */
function classes(escaped: string, special: string): Uint8Array {
  const table = new Uint8Array(128);
  for (const code of toBytes(escaped)) table[code] = 1;
  for (const code of toBytes(special)) table[code] = 2;
  return table;
}
export const IN_TAG = classes(", =", "\\\n[");
export const IN_STRING = classes('"\\', "\n");

/** Writes `name`, and may store up to seven bytes past it. */
export function putName(view: DataView, at: number, { words, length }: Name): number {
  for (let i = 0; i < words.length; i++) view.setFloat64(at + i * 8, words[i], true);
  return at + length;
}

/** Writes short text with nothing special in it. Returns 0 for any other. */
export function putShortText(
  data: Uint8Array,
  at: number,
  text: string,
  table: Uint8Array,
): number {
  const { length } = text;
  if (length > SHORT_TEXT) return 0;
  // Most text is plain ASCII, so it is copied first and judged afterwards.
  let special = 0;
  for (let i = 0; i < length; i++) {
    const code = text.charCodeAt(i);
    data[at + i] = code;
    special |= table[code & 0x7f] | code >> 7;
  }
  return special === 0 ? at + length : putEscaped(data, at, text, table);
}

function putEscaped(data: Uint8Array, at: number, text: string, table: Uint8Array): number {
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code < 0x80) {
      if (table[code] !== 0) {
        if (table[code] === 2) return 0;
        data[at++] = BACKSLASH;
      }
      data[at++] = code;
      continue;
    }
    if (code < 0x800) data[at++] = 0xc0 | code >> 6;
    else if (code >> 11 === 0x1b) return 0; // Half of a surrogate pair.
    else {
      data[at++] = 0xe0 | code >> 12;
      data[at++] = 0x80 | code >> 6 & 0x3f;
    }
    data[at++] = 0x80 | code & 0x3f;
  }
  return at;
}
