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
 * In every dialect, an odd run of backslashes escapes a space. An even run may
 * too; stopping there only makes more lines share a key.
 */
function isEscaped(view: DataView, start: number, space: number): boolean {
  let before = space;
  while (before > start && view.getUint8(before - 1) === 0x5c) before--;
  return (space - before & 1) === 1;
}

function hashOfSeries(view: DataView, start: number): number {
  for (let at = start, hash = 0;; at += 4) {
    const word = view.getInt32(at, true);
    for (let spaces = spacesIn(word); spaces !== 0; spaces &= spaces - 1 | 0) {
      const bits = 24 - Math.clz32(spaces & -spaces);
      if (!isEscaped(view, start, at + (bits >> 3))) return mix(hash, word & ~(-1 << bits));
    }
    hash = mix(hash, word);
  }
}

/**
 * A hash of the series and time of the written line from `start` to `end`.
 * It reads four bytes at a time, and every line has a time.
 */
export function seriesKey(view: DataView, start: number, end: number): number {
  let hash = 0;
  for (let at = end - 5;; at -= 4) {
    const word = view.getInt32(at);
    const spaces = spacesIn(word);
    if (spaces === 0) hash = mix(hash, word);
    else {
      hash = mix(hash, word & ~(-1 << 24 - Math.clz32(spaces & -spaces)));
      return mix(hash, hashOfSeries(view, start));
    }
  }
}
