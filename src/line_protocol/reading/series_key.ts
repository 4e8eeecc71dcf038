import { BACKSLASH, SPACE } from "../grammar.ts";

/**
 * A hash of the series and time of the written line from `start` to `end`. Every line has a time.
 * What follows a backslash is left out, which only makes a few more lines share a hash.
 */
export function seriesKey(bytes: Uint8Array, start: number, end: number): number {
  let hash = 0;
  for (let byte; (byte = bytes[start]) !== SPACE; start += byte === BACKSLASH ? 2 : 1) {
    hash = Math.imul(hash ^ byte, 0x01000193);
  }
  while (bytes[--end] !== SPACE) hash = Math.imul(hash ^ bytes[end], 0x01000193);
  return hash;
}
