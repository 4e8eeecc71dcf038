// Numbers, written straight into a buffer. Each function returns the position
// after what it wrote, and may store up to three bytes past that.

import { POWERS_OF_TEN } from "../../base/numbers/decimal.ts";

/** The most bytes that any function here writes. */
export const MAX_NUMBER_BYTES = 32;

const ZERO = 0x30;

/** Each number below 10,000 as four digits, in a little-endian word. */
const QUADS = new Int32Array(10_000).map((_, n) =>
  0x30303030 + (n / 1000 | 0) + ((n / 100 | 0) % 10 << 8) +
  ((n / 10 | 0) % 10 << 16) + (n % 10 << 24)
);

function putUpToFour(view: DataView, at: number, n: number): number {
  const quad = QUADS[n];
  // Leading zeros are the word's low bytes. They are counted without a branch to mispredict.
  const digits = quad & 0x0f0f0f | 1 << 24;
  const zeroBits = 31 - Math.clz32(digits & -digits) & 24;
  view.setInt32(at, quad >> zeroBits, true);
  return at + 4 - (zeroBits >> 3);
}

function putUpToEight(view: DataView, at: number, n: number): number {
  if (n < 10_000) return putUpToFour(view, at, n);
  const high = n / 10_000 | 0;
  at = putUpToFour(view, at, high);
  view.setInt32(at, QUADS[n - high * 10_000], true);
  return at + 4;
}

/** Writes `n`, which is below 10^8, as exactly eight digits. */
function putEight(view: DataView, at: number, n: number): number {
  const high = n / 10_000 | 0;
  view.setInt32(at, QUADS[high], true);
  view.setInt32(at + 4, QUADS[n - high * 10_000], true);
  return at + 8;
}

/** Writes a safe integer. */
export function putInteger(view: DataView, at: number, n: number): number {
  if (n < 0) {
    view.setUint8(at++, 0x2d);
    n = -n;
  }
  if (n < 1e8) return putUpToEight(view, at, n | 0);
  let high = n / 1e8 | 0;
  // Near 2^53 the quotient can round up to the next integer.
  if (high * 1e8 > n) high--;
  return putEight(view, putUpToEight(view, at, high), n - high * 1e8 | 0);
}

/** Writes a time in nanoseconds: `ms` above 0, and `ns` below a million. */
export function putTime(
  view: DataView,
  at: number,
  ms: number,
  ns: number,
): number {
  at = putInteger(view, at, ms);
  const high = ns / 10_000 | 0;
  view.setUint16(at, QUADS[high] >>> 16, true);
  view.setInt32(at + 2, QUADS[ns - high * 10_000], true);
  return at + 6;
}

/**
 * Writes the shortest decimal that reads back as `n`, without an exponent. Returns 0 for a number
 * that is very large or small, or takes more work.
 */
export function putDecimal(view: DataView, at: number, n: number): number {
  const size = Math.abs(n);
  const scaled = Math.floor(size * 1e8 + 0.5);
  if (!(size < 1e7) || scaled / 1e8 !== size) {
    return Number.isSafeInteger(n) ? putInteger(view, at, n) : putLongDecimal(view, at, n);
  }
  if (n < 0 || (n === 0 && 1 / n < 0)) view.setUint8(at++, 0x2d);
  const whole = size | 0;
  at = putUpToEight(view, at, whole);
  const fraction = scaled - whole * 1e8 | 0;
  if (fraction === 0) return at;
  view.setUint8(at++, 0x2e);
  const high = fraction / 10_000 | 0;
  const low = fraction - high * 10_000;
  let last = QUADS[high];
  if (low !== 0) {
    view.setInt32(at, last, true);
    at += 4;
    last = QUADS[low];
  }
  view.setInt32(at, last, true);
  // The last digit is the word's top byte, so trailing zeros lead here.
  return at + 4 - (Math.clz32(last ^ ZERO * 0x01010101) >> 3);
}

/** Far above the error of a sum below. What lies this near to a tie is left to the plain path. */
const MARGIN = 1e-6;

const DIGITS_IN_A_BIT = Math.log10(2);

/** The upper 26 bits of `n`, so that products of such halves are exact. */
function upperHalf(n: number): number {
  const spread = n * 134_217_729;
  return spread - (spread - n);
}

/** Finds the first 17 digits of `n` exactly, and drops those that it reads back without. */
function putLongDecimal(view: DataView, at: number, n: number): number {
  const size = Math.abs(n);
  if (!(size >= 1e-6 && size < 1e15)) return 0;
  view.setFloat64(at, size);
  const exponentBits = view.getInt32(at) & 0x7ff00000;
  // The binary exponent tells the number of decimal places, or one or two fewer.
  let places = Math.max(2, Math.floor(16 - ((exponentBits >> 20) - 1022) * DIGITS_IN_A_BIT));
  while (places < 22 && size * POWERS_OF_TEN[places] < 1e16) places++;
  const power = POWERS_OF_TEN[places];
  // Dekker's product: `size * power` is `product + error`, with nothing lost.
  const product = size * power;
  const a = upperHalf(size), b = upperHalf(power);
  const error = a * b - product + a * (power - b) + (size - a) * b + (size - a) * (power - b);
  let high = Math.floor(product / 1e8);
  const rest = product - high * 1e8 + error;
  // Every decimal nearer than half the gap to the next float reads back as `n`.
  view.setInt32(at, exponentBits - (53 << 20));
  view.setInt32(at + 4, 0);
  const reach = view.getFloat64(at) * power;
  let low = 0;
  for (let step = 100;; step /= 10) {
    low = Math.floor(rest / step + 0.5) * step;
    const off = Math.abs(low - rest);
    if (Math.abs(off - reach) < MARGIN || step / 2 - off < MARGIN) return 0;
    if (off < reach) break;
  }
  const carry = Math.floor(low / 1e8);
  high += carry;
  if (high < 1e8 || high >= 1e9) return 0;
  if (n < 0) view.setUint8(at++, 0x2d);
  const whole = 17 - places;
  if (whole <= 0) {
    view.setInt32(at, QUADS[0]);
    view.setInt32(at + 4, QUADS[0]);
  }
  let end = putInteger(view, at + Math.max(1, 2 - whole), high);
  end = putEight(view, end, low - carry * 1e8 | 0);
  for (let i = 0; i < whole; i++) view.setUint8(at + i, view.getUint8(at + i + 1));
  view.setUint8(at + Math.max(whole, 1), 0x2e);
  while (view.getUint8(end - 1) === ZERO) end--;
  return end;
}
