import { BACKSLASH, SPACE } from "../grammar.ts";

/** The measurement and the tags of a written line. */
export function seriesOf(line: string): string {
  return /(\\.|[^ ])*/s.exec(line)![0];
}

/** A 52-bit hash of the series and time of the written line from `start` to `end`, which has a time. */
export function seriesKey(bytes: Uint8Array, start: number, end: number): number {
  let low = 0;
  let high = 0;
  for (let byte; (byte = bytes[start++]) !== SPACE;) {
    if (byte === BACKSLASH) byte = bytes[start++] << 8;
    low = Math.imul(low ^ byte, 0x01000193);
    high = Math.imul(high ^ byte, 0x5bd1e995);
  }
  for (let byte; (byte = bytes[--end]) !== SPACE;) {
    low = Math.imul(low ^ byte, 0x01000193);
    high = Math.imul(high ^ byte, 0x5bd1e995);
  }
  return low + (high >> 12) * 2 ** 32;
}
