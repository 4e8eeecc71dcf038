// Scans for values that every server reads as they stand. Each function gives the position after a
// value, or 0 to leave its line to the parser.

import { toBytes } from "../../base/bytes.ts";
import type { Dialect } from "../dialect.ts";
import {
  BACKSLASH,
  COMMA,
  EQUALS,
  INTEGER_SUFFIX,
  MINUS,
  OPENING_BRACKET,
  POINT,
  QUOTE,
  SPACE,
  UNSIGNED_SUFFIX,
  ZERO,
} from "../grammar.ts";
import type { NameTable } from "./names.ts";

/** It notes a bracket in `seen`. The rest of a tag array is no known key, so its line is parsed. */
export function endOfTag(data: Uint8Array, start: number, seen: NameTable["seen"]): number {
  for (let at = start; at !== 0;) {
    const byte = data[at];
    if (byte === COMMA || byte === SPACE) return at > start ? at : 0;
    if (byte === EQUALS) return 0;
    if (byte === OPENING_BRACKET) seen.brackets = true;
    if (byte === BACKSLASH) {
      const next = data[at + 1];
      at = next === SPACE || next === COMMA || next === EQUALS ? at + 2 : 0;
    } else at = endOfCharacter(data, at);
  }
  return 0;
}

/** `start` is after the opening quote. */
export function endOfString(data: Uint8Array, start: number): number {
  for (let at = start; at !== 0;) {
    if (data[at] === QUOTE) return at + 1;
    if (data[at] !== BACKSLASH) at = endOfCharacter(data, at);
    else at = data[at + 1] === QUOTE || data[at + 1] === BACKSLASH ? at + 2 : 0;
  }
  return 0;
}

/** Steps over one printable character of valid UTF-8. */
function endOfCharacter(data: Uint8Array, start: number): number {
  const lead = data[start];
  if (lead < 0x80) return lead < SPACE ? 0 : start + 1;
  const second = data[start + 1];
  const least = lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80;
  const most = lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf;
  if (lead < 0xc2 || lead > 0xf4 || second < least || second > most) return 0;
  const end = start + (lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4);
  for (let at = start + 2; at < end; at++) if (data[at] >> 6 !== 2) return 0;
  return end;
}

/** It gives `start` if there is no digit. */
export function endOfDigits(data: Uint8Array, start: number): number {
  let at = start;
  while (data[at] >= ZERO && data[at] <= ZERO + 9) at++;
  return at;
}

const TRUE = toBytes("true");
const FALSE = toBytes("false");
/** A double holds every integer of this many digits. */
const MAX_WHOLE_DIGITS = 15;
const MAX_DECIMALS = 28;

/** It turns the suffix `u` into `i` for a dialect that lacks it. */
export function endOfScalar(data: Uint8Array, start: number, dialect: Dialect): number {
  const first = data[start] === MINUS ? start + 1 : start;
  const at = endOfDigits(data, first);
  if (at === first) return endOfName(data, start, TRUE) || endOfName(data, start, FALSE);
  if (at - first > MAX_WHOLE_DIGITS || (data[first] === ZERO && at > first + 1)) return 0;
  if (data[at] === INTEGER_SUFFIX) return at + 1;
  if (data[at] === UNSIGNED_SUFFIX && first === start) {
    if (!dialect.unsigned) data[at] = INTEGER_SUFFIX;
    return at + 1;
  }
  if (data[at] !== POINT) return at;
  const end = endOfDigits(data, at + 1);
  const decimals = end - at - 1;
  return decimals > 0 && decimals <= MAX_DECIMALS ? end : 0;
}

export function endOfName(data: Uint8Array, start: number, name: Uint8Array): number {
  for (let i = 0; i < name.length; i++) {
    if (data[start + i] !== name[i]) return 0;
  }
  return start + name.length;
}
