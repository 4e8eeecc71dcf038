// Scans for values that every server reads as they stand. Each function gives the position after a
// value, or 0 to leave its line to the parser.

import { type ByteWriter, toBytes } from "../../base/bytes.ts";
import { MAX_EXACT_DIGITS } from "../../base/numbers/decimal.ts";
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
import { MAX_INT64 } from "../point.ts";
import { bitsBeforeFirst, endOfWords, nonDigitsIn, toWords } from "../words.ts";
import type { NameTable } from "../writing/names.ts";

/** For each byte, 1 if it is a printable character of ASCII that means nothing special in a tag. */
const PLAIN_IN_TAG = new Uint8Array(256).fill(1, SPACE + 1, 0x80);
for (const special of [COMMA, EQUALS, OPENING_BRACKET, BACKSLASH]) PLAIN_IN_TAG[special] = 0;

/** It notes a bracket in `seen`. The rest of a tag array is no known key, so its line is parsed. */
export function endOfTag(data: Uint8Array, start: number, seen: NameTable["seen"]): number {
  for (let at = start; at !== 0;) {
    while (PLAIN_IN_TAG[data[at]] === 1) at++;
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
export function endOfDigits(view: DataView, start: number): number {
  for (let at = start;; at += 4) {
    const others = nonDigitsIn(view.getInt32(at, true));
    if (others !== 0) return at + (bitsBeforeFirst(others) >> 3);
  }
}

const TRUE = toWords(toBytes("true"));
const FALSE = toWords(toBytes("false"));
const MAX_DECIMALS = 28;

/** It turns the suffix `u` into `i` for a dialect that lacks it. */
export function endOfScalar({ data, view }: ByteWriter, start: number, dialect: Dialect): number {
  const first = data[start] === MINUS ? start + 1 : start;
  const at = endOfDigits(view, first);
  if (at === first) return endOfWords(view, start, TRUE) || endOfWords(view, start, FALSE);
  if (data[first] === ZERO && at > first + 1) return 0;
  if (at - first > MAX_EXACT_DIGITS) {
    return data[at] === INTEGER_SUFFIX && isExactInt64(data, first, at) ? at + 1 : 0;
  }
  if (data[at] === INTEGER_SUFFIX) return at + 1;
  if (data[at] === UNSIGNED_SUFFIX && first === start) {
    if (!dialect.unsigned) data[at] = INTEGER_SUFFIX;
    return at + 1;
  }
  if (data[at] !== POINT) return at;
  const end = endOfDigits(view, at + 1);
  const decimals = end - at - 1;
  return decimals > 0 && decimals <= MAX_DECIMALS ? end : 0;
}

/** Whether the many digits from `start` up to `end` fit both a 64-bit integer and a double. */
function isExactInt64(data: Uint8Array, start: number, end: number): boolean {
  if (end - start > 19) return false;
  const whole = wholeOf(data, start, end - 9) * 1_000_000_000n + wholeOf(data, end - 9, end);
  return whole <= MAX_INT64 && BigInt(Number(whole)) === whole;
}

function wholeOf(data: Uint8Array, start: number, end: number): bigint {
  let whole = 0;
  for (let at = start; at < end; at++) whole = whole * 10 + data[at] - ZERO;
  return BigInt(whole);
}
