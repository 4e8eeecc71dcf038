// Numbers, written straight into a buffer. Each function returns the position
// after what it wrote, and may store up to three bytes past that.

/** The most bytes that any function here writes. */
export const MAX_NUMBER_BYTES = 32;

const ZERO = 0x30;

/** Each number below 10,000 as four digits, in a little-endian word. */
const QUADS = new Uint32Array(10_000).map((_, n) =>
  0x30303030 + (n / 1000 | 0) + ((n / 100 | 0) % 10 << 8) +
  ((n / 10 | 0) % 10 << 16) + (n % 10 << 24)
);

function putUpToFour(view: DataView, at: number, n: number): number {
  const zeros = n < 100 ? (n < 10 ? 3 : 2) : n < 1000 ? 1 : 0;
  view.setUint32(at, QUADS[n] >>> zeros * 8, true);
  return at + 4 - zeros;
}

function putUpToEight(view: DataView, at: number, n: number): number {
  if (n < 10_000) return putUpToFour(view, at, n);
  const high = n / 10_000 | 0;
  at = putUpToFour(view, at, high);
  view.setUint32(at, QUADS[n - high * 10_000], true);
  return at + 4;
}

/** Writes `n`, which is below 10^8, as exactly eight digits. */
function putEight(view: DataView, at: number, n: number): number {
  const high = n / 10_000 | 0;
  view.setUint32(at, QUADS[high], true);
  view.setUint32(at + 4, QUADS[n - high * 10_000], true);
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
  view.setUint32(at + 2, QUADS[ns - high * 10_000], true);
  return at + 6;
}

/**
 * Writes `n` if it has at most 8 decimals and 15 digits, which every server
 * reads exactly. Returns 0 for any other number.
 */
export function putShortDecimal(view: DataView, at: number, n: number): number {
  const size = Math.abs(n);
  const scaled = Math.floor(size * 1e8 + 0.5);
  if (!(size < 1e7) || scaled / 1e8 !== size) {
    return Number.isSafeInteger(n) ? putInteger(view, at, n) : 0;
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
    view.setUint32(at, last, true);
    at += 4;
    last = QUADS[low];
  }
  view.setUint32(at, last, true);
  // The last digit is the word's top byte, so trailing zeros lead here.
  return at + 4 - (Math.clz32(last ^ ZERO * 0x01010101) >> 3);
}
