// Deflate (RFC 1951), made for speed on records that resemble their neighbours: one candidate for
// each match, and a Huffman code for each block.

import { type ByteWriter, viewOf } from "./bytes.ts";
import { huffmanCode } from "./huffman.ts";

const WINDOW = 32_768;
const HASH_BITS = 14;
const BLOCK_TOKENS = 65_536;

// One numbering holds the symbols of both alphabets, and then one that has no code.
const END_OF_BLOCK = 256, LENGTHS = 257, DISTANCES = 286, NO_CODE = 316;

/** A token is a symbol, and then the lowest `count` of `bits`, at most 13. */
function token(symbol: number, count: number, bits: number): number {
  return symbol | count << 9 | (bits & ~(-1 << count)) << 13;
}

/** The token of `n`, in an alphabet from `first` that has 2^`log` symbols for each power of two. */
function ranged(first: number, log: number, n: number): number {
  const count = 31 - log - Math.clz32(n | 1 << log);
  return token(first + (count << log) + (n >> count), count, n);
}

/** The tokens that open a block. They spell every code's length in four bits. */
function headerOf(codes: Int32Array, isLast: boolean): Int32Array {
  return Int32Array.of(
    token(NO_CODE, 3, isLast ? 5 : 4),
    token(NO_CODE, 10, 29 << 5 | 29), // All symbols of both alphabets follow.
    token(NO_CODE, 13, 15), // The lengths' own code has no repeats.
    ...new Array(16).fill(token(NO_CODE, 3, 4)),
    ...codes.subarray(0, NO_CODE).map((n) =>
      token(NO_CODE, 4, n << 3 & 8 | n << 1 & 4 | n >> 1 & 2 | n >> 3 & 1)
    ),
  );
}

/** Appends `bytes` to `out`, deflated. */
export function deflate(bytes: Uint8Array, out: ByteWriter): void {
  const latest = new Int32Array(1 << HASH_BITS).fill(-WINDOW - 1);
  const tokens = new Int32Array(BLOCK_TOKENS + 2);
  const codes = new Int32Array(NO_CODE + 1);
  let filled = 0;
  let at = 0;
  do {
    const counts = new Int32Array(NO_CODE);
    const block = scan(bytes, at, { latest, tokens, counts });
    at = block.end;
    // With its extra bits and an unfinished byte, each code fits in 31 bits.
    codes.set(huffmanCode(counts.subarray(0, DISTANCES), 15));
    codes.set(huffmanCode(counts.subarray(DISTANCES), 11), DISTANCES);
    filled = write(headerOf(codes, at === bytes.length), codes, out, filled);
    filled = write(block.tokens, codes, out, filled);
  } while (at < bytes.length);
  if (filled > 0) out.length++;
}

/**
 * Turns the bytes from `at` into one block's tokens, and counts their symbols. `latest` has the
 * last place of each hash.
 */
function scan(
  bytes: Uint8Array,
  at: number,
  { latest, tokens, counts }: Record<"latest" | "tokens" | "counts", Int32Array>,
): { tokens: Int32Array; end: number } {
  const view = viewOf(bytes);
  const { length } = bytes;
  let count = 0;
  while (count < BLOCK_TOKENS && at < length) {
    if (at + 8 <= length) {
      // A hash of six bytes passes over the short repeats among digits, which do not pay.
      const word = view.getInt32(at, true);
      const mixed = word ^ Math.imul(view.getUint16(at + 4, true), 0x2545f491);
      const hash = Math.imul(mixed, 0x9e3779b1) >>> 32 - HASH_BITS;
      const from = latest[hash];
      latest[hash] = at;
      if (at - from <= WINDOW && view.getInt32(from, true) === word) {
        let size = 4;
        for (const most = Math.min(length - at, 256) - 4; size <= most; size += 4) {
          const unlike = view.getInt32(at + size, true) ^ view.getInt32(from + size, true);
          if (unlike === 0) continue;
          size += 31 - Math.clz32(unlike & -unlike) >> 3;
          break;
        }
        counts[(tokens[count++] = ranged(LENGTHS, 2, size - 3)) & 511]++;
        counts[(tokens[count++] = ranged(DISTANCES, 1, at - from - 1)) & 511]++;
        at += size;
        continue;
      }
    }
    counts[tokens[count++] = bytes[at++]]++;
  }
  counts[tokens[count++] = END_OF_BLOCK]++;
  return { tokens: tokens.subarray(0, count), end: at };
}

/**
 * Writes `tokens` after the `filled` bits of the unfinished byte at `out.length`, and returns how
 * many the next such byte has.
 */
function write(tokens: Int32Array, codes: Int32Array, out: ByteWriter, filled: number): number {
  let bits = filled && out.data[out.length];
  out.reserve(tokens.length * 3);
  const { view } = out;
  let at = out.length;
  for (let i = 0; i < tokens.length; i++) {
    const next = tokens[i];
    const code = codes[next & 511];
    bits |= (code >> 4 | next >> 13 << (code & 15)) << filled;
    filled += (code & 15) + (next >> 9 & 15);
    view.setInt32(at, bits, true);
    at += filled >> 3;
    bits >>= filled & 24;
    filled &= 7;
  }
  out.length = at;
  return filled;
}
