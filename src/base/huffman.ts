/** The depth of each leaf in a Huffman tree of `weights`, which rise. */
function depthsOf(weights: number[]): number[] {
  const leaves = weights.length;
  const parents: number[] = [];
  // Joined nodes rise too, so the lightest of all leads one of the two runs.
  let leaf = 0, joined = leaves;
  const take = (): number => {
    const node = leaf < leaves && !(weights[joined] < weights[leaf]) ? leaf++ : joined++;
    parents[node] = weights.length;
    return weights[node];
  };
  while (weights.length < leaves * 2 - 1) weights.push(take() + take());
  const depths = weights.map(() => 0);
  for (let node = parents.length; node-- > 0;) depths[node] = depths[parents[node]] + 1;
  return depths.slice(0, leaves);
}

/**
 * A canonical Huffman code for symbols that occur `counts` times. Each entry is the code, first bit
 * lowest, times 16, plus its length; or 0 for a symbol that has none.
 */
export function huffmanCode(counts: Int32Array, maxBits: number): Int32Array {
  // A decoder may refuse a code of fewer than two symbols.
  const symbols = [...counts.keys()].filter((symbol) => symbol < 2 || counts[symbol] > 0)
    .sort((a, b) => counts[a] - counts[b]);
  let depths: number[];
  // Lifting the rarest symbols flattens the tree.
  let floor = 1;
  do {
    depths = depthsOf(symbols.map((symbol) => Math.max(counts[symbol], floor)));
    floor *= 4;
  } while (Math.max(...depths) > maxBits);
  const codes = new Int32Array(counts.length);
  const order = symbols.map((symbol, i) => depths[i] << 9 | symbol).sort((a, b) => a - b);
  let code = 0;
  for (const entry of order) {
    const length = entry >> 9;
    codes[entry & 511] = code << 4 | length;
    // Adds one to the code, whose bits are mirrored.
    for (let bit = 1 << length - 1; bit > 0 && ((code ^= bit) & bit) === 0;) bit >>= 1;
  }
  return codes;
}
