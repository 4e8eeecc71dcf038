/** The top bit of each byte of `word` that is a space. */
function spacesIn(word: number): number {
  const rest = word ^ 0x20202020;
  return ~((rest & 0x7f7f7f7f) + 0x7f7f7f7f | rest) & 0x80808080;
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
  for (let at = start;;) {
    const word = view.getInt32(at, true);
    const spaces = spacesIn(word);
    if (spaces === 0) {
      hash = mix(hash, word);
      at += 4;
      continue;
    }
    const bits = 24 - Math.clz32(spaces & -spaces);
    hash = mix(hash, word & ~(-1 << bits));
    at += bits >> 3;
    // In every dialect, an odd run of backslashes escapes a space. An even
    // run may too; stopping there only makes more lines share a key.
    let before = at;
    while (before > start && view.getUint8(before - 1) === 0x5c) before--;
    if ((at++ - before & 1) === 0) break;
  }
  for (let at = end - 5;; at -= 4) {
    const word = view.getInt32(at);
    const spaces = spacesIn(word);
    if (spaces !== 0) return mix(hash, word & ~(-1 << 24 - Math.clz32(spaces & -spaces)));
    hash = mix(hash, word);
  }
}
