import { BACKSLASH, SPACE } from "../grammar.ts";
import {
  beforeFirst,
  bitsBeforeFirst,
  FIRST_FACTOR,
  matchesIn,
  mix,
  SECOND_FACTOR,
} from "../words.ts";

/** The measurement and the tags of a written line. */
export function seriesOf(line: string): string {
  return /(?:\\.|[^ ])*/s.exec(line)![0];
}

/**
 * A 52-bit hash of the series and time of the written line from `start` to `end`, which has a time.
 * It reads four bytes at a time, and runs two 32-bit hashes side by side.
 */
export function seriesKey(view: DataView, start: number, end: number): number {
  let low = 0;
  let high = 0;
  for (let at = start, bits = 32; bits === 32; at += 4) {
    let word = view.getInt32(at, true);
    const spaces = matchesIn(word, SPACE);
    if (spaces !== 0) {
      bits = bitsBeforeEndOfSeries(view, start, at, spaces);
      if (bits < 32) word &= ~(-1 << bits);
    }
    low = mix(low, word, FIRST_FACTOR);
    high = mix(high, word, SECOND_FACTOR);
  }
  // The time is read backwards from the newline, so its words are big-endian.
  for (let at = end - 5, spaces = 0; spaces === 0; at -= 4) {
    let word = view.getInt32(at);
    spaces = matchesIn(word, SPACE);
    if (spaces !== 0) word = beforeFirst(word, spaces);
    low = mix(low, word, FIRST_FACTOR);
    high = mix(high, word, SECOND_FACTOR);
  }
  return (low >>> 0) + (high >>> 12) * 2 ** 32;
}

/** How many bits of the word at `at`, whose spaces are `marked`, belong to the series from `start`. */
function bitsBeforeEndOfSeries(view: DataView, start: number, at: number, marked: number): number {
  for (let spaces = marked; spaces !== 0; spaces &= spaces - 1) {
    const bits = bitsBeforeFirst(spaces);
    if (!isEscaped(view, start, at + (bits >> 3))) return bits;
  }
  return 32;
}

/**
 * In every dialect, an odd run of backslashes escapes a space. In some an even run does too, and
 * stopping there only makes more lines share a key.
 */
function isEscaped(view: DataView, start: number, space: number): boolean {
  let before = space;
  while (before > start && view.getUint8(before - 1) === BACKSLASH) before--;
  return (space - before) % 2 === 1;
}
