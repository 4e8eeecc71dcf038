// Reads lines four bytes at a time, which is several times as fast as a loop over bytes. A word is a
// little-endian 32-bit integer. A function marks one of its bytes by setting that byte's top bit.

import { concat, viewOf } from "../base/bytes.ts";
import { BACKSLASH, NEWLINE, QUOTE } from "./grammar.ts";

/** Marks each byte of `word` that is `byte`. */
export function matchesIn(word: number, byte: number): number {
  const rest = word ^ Math.imul(byte, 0x01010101);
  return ~(((rest & 0x7f7f7f7f) + 0x7f7f7f7f) | rest) & 0x80808080;
}

/** Marks the lowest byte of `word` that is zero, and perhaps later ones that are not. */
function firstZeroIn(word: number): number {
  return (word - 0x01010101) & ~word & 0x80808080;
}

/** Marks each byte of `word` that is no digit. */
export function nonDigitsIn(word: number): number {
  const rest = word ^ 0x30303030;
  return (((rest & 0x7f7f7f7f) + 0x76767676) | rest) & 0x80808080;
}

/** How many bits lie below the lowest byte that is marked. */
export function bitsBeforeFirst(marks: number): number {
  return 24 - Math.clz32(marks & -marks);
}

/** `word` with only the bytes before the lowest one that is marked. */
export function beforeFirst(word: number, marks: number): number {
  return word & ~(-1 << bitsBeforeFirst(marks));
}

/** With these, `mix` gives two hashes that are independent of each other. */
export const FIRST_FACTOR = 0x9e3779b1 | 0;
export const SECOND_FACTOR = 0x5bd1e995;

/** Adds `word` to a hash. */
export function mix(hash: number, word: number, factor: number): number {
  const product = Math.imul(hash ^ word, factor);
  return product ^ (product >>> 15);
}

/** Adds the bytes from `start` up to `end` to a hash. */
export function mixAll(
  hash: number,
  view: DataView,
  start: number,
  end: number,
  factor = FIRST_FACTOR,
): number {
  let at = start;
  for (; at + 4 <= end; at += 4) hash = mix(hash, view.getInt32(at, true), factor);
  let rest = 1;
  for (; at < end; at++) rest = rest << 8 | view.getUint8(at);
  return mix(hash, rest, factor);
}

/** Where `byte` first stands without a backslash that escapes it, or `end`. */
export function indexOfUnescaped(view: DataView, start: number, end: number, byte: number): number {
  let at = indexOfEither(view, start, end, byte, BACKSLASH);
  while (at < end && view.getUint8(at) === BACKSLASH) {
    at = indexOfEither(view, Math.min(at + 2, end), end, byte, BACKSLASH);
  }
  return at;
}

/** Where `byte` first stands from `start` on, or `end`. */
export function indexOfByte(view: DataView, start: number, end: number, byte: number): number {
  return indexOfEither(view, start, end, byte, byte);
}

/** Where the first of two bytes stands, from `start` on. It gives `end` if neither comes before that. */
export function indexOfEither(
  view: DataView,
  start: number,
  end: number,
  one: number,
  other: number,
): number {
  const ones = Math.imul(one, 0x01010101);
  const others = Math.imul(other, 0x01010101);
  let at = start;
  for (; at + 4 <= end; at += 4) {
    const word = view.getInt32(at, true);
    const marks = firstZeroIn(word ^ ones) | firstZeroIn(word ^ others);
    if (marks !== 0) return at + (bitsBeforeFirst(marks) >> 3);
  }
  while (at < end && view.getUint8(at) !== one && view.getUint8(at) !== other) at++;
  return at;
}

/** In each byte of a word, the bits on which a newline and a quote agree, and their values. */
const SHARED_MASK = ~Math.imul(NEWLINE ^ QUOTE, 0x01010101);
const SHARED_BITS = Math.imul(NEWLINE & QUOTE, 0x01010101);

/** `indexOfEither` for those two bytes. One test passes over eight bytes that cannot hold either. */
export function indexOfNewlineOrQuote(view: DataView, start: number, end: number): number {
  let at = start;
  for (; at + 8 <= end; at += 8) {
    const first = view.getInt32(at, true) & SHARED_MASK ^ SHARED_BITS;
    const second = view.getInt32(at + 4, true) & SHARED_MASK ^ SHARED_BITS;
    if ((firstZeroIn(first) | firstZeroIn(second)) !== 0) break;
  }
  return indexOfEither(view, at, end, NEWLINE, QUOTE);
}

/** Some bytes, in the form that compares fastest. */
export interface Words {
  readonly whole: readonly number[];
  /** The bytes after the whole words, and the mask of the bits that they take. */
  readonly rest: number;
  readonly restMask: number;
  readonly length: number;
}

/** A view of a copy of `bytes`, in which a word can be read at any of them, and at their end. */
export function paddedView(bytes: Uint8Array): DataView {
  return viewOf(concat([bytes, new Uint8Array(4)]));
}

export function toWords(bytes: Uint8Array): Words {
  const { length } = bytes;
  const view = paddedView(bytes);
  const whole = Array.from({ length: length >> 2 }, (_, i) => view.getInt32(i * 4, true));
  const rest = view.getInt32(whole.length * 4, true);
  return { whole, rest, restMask: ~(-1 << length % 4 * 8), length };
}

/** The position after `words`, or 0 if other bytes stand at `start`. It may read four bytes more. */
export function endOfWords(view: DataView, start: number, words: Words): number {
  const { whole } = words;
  for (let i = 0; i < whole.length; i++) {
    if (view.getInt32(start + i * 4, true) !== whole[i]) return 0;
  }
  const last = view.getInt32(start + whole.length * 4, true);
  return (last & words.restMask) === words.rest ? start + words.length : 0;
}
