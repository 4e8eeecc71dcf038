const SPACES = 0x20202020;

/** Whether one of the four bytes of `word` is a space. */
function hasSpace(word: number): boolean {
  const rest = word ^ SPACES;
  return (rest - 0x01010101 & ~rest & 0x80808080) !== 0;
}

function mix(hash: number, word: number): number {
  hash = Math.imul(hash ^ word, 0x9e3779b1);
  return hash ^ hash >>> 15;
}

/**
 * A hash of the series and time of the written line from `start` to `end`.
 * It reads four bytes at a time, and every line has a time.
 */
export function seriesKey(view: DataView, start: number, end: number): number {
  let hash = 0;
  let at = start;
  for (;;) {
    const word = view.getInt32(at, true);
    if (!hasSpace(word)) {
      hash = mix(hash, word);
      at += 4;
      continue;
    }
    let length = 0;
    while ((word >>> length * 8 & 0xff) !== 0x20) length++;
    hash = mix(hash, word & (1 << length * 8) - 1);
    at += length;
    // In every dialect, an odd run of backslashes escapes a space. An even
    // run may too; stopping there only makes more lines share a key.
    let before = at;
    while (before > start && view.getUint8(before - 1) === 0x5c) before--;
    if ((at++ - before) % 2 === 0) break;
  }
  for (at = end - 5;; at -= 4) {
    const word = view.getInt32(at);
    if (!hasSpace(word)) hash = mix(hash, word);
    else {
      let length = 0;
      while ((word >>> length * 8 & 0xff) !== 0x20) length++;
      return mix(hash, word & (1 << length * 8) - 1);
    }
  }
}
