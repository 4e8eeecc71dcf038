const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i;
const MAX_CHARACTERS = 1000;

/** An integer, and whether it is all of the number that it stands for. */
export interface Rounded {
  value: bigint;
  exact: boolean;
}

/** `dividend / divisor` to the nearest integer, with halves away from zero. */
export function divide(dividend: bigint, divisor: bigint): Rounded {
  const half = (dividend < 0n ? -divisor : divisor) / 2n;
  return {
    value: (dividend + half) / divisor,
    exact: dividend % divisor === 0n,
  };
}

/** Whether `text` is a plain decimal number, such as "-1.5e3". */
export function isDecimal(text: string): boolean {
  return text.length <= MAX_CHARACTERS && DECIMAL.test(text);
}

/** A `number` holds every integer of this many digits. */
export const MAX_EXACT_DIGITS = 15;

/** The powers of ten that a `number` holds exactly. */
export const POWERS_OF_TEN: readonly number[] = Array.from(
  { length: 23 },
  (_, n) => Number(`1e${n}`),
);

/**
 * The nearest float to digits with an optional minus, and optional decimals after `mark`. It gives
 * nothing for other text, for leading zeros, and for a whole part that a float may not hold.
 */
export function readPlainDecimal(text: string, mark: string | undefined): number | undefined {
  const first = text[0] === "-" ? 1 : 0;
  let wholeEnd = text.length;
  let digits = 0;
  for (let at = first; at < text.length; at++) {
    const digit = text.charCodeAt(at) - 0x30;
    if (digit >= 0 && digit <= 9) digits = digits * 10 + digit;
    else if (text[at] === mark && wholeEnd === text.length && at < wholeEnd - 1) wholeEnd = at;
    else return undefined;
  }
  const wholeDigits = wholeEnd - first;
  const decimals = Math.max(0, text.length - wholeEnd - 1);
  if (wholeDigits < 1 || wholeDigits > MAX_EXACT_DIGITS || decimals > 30) return undefined;
  if (wholeDigits > 1 && text[first] === "0") return undefined;
  if (wholeDigits + decimals > MAX_EXACT_DIGITS) {
    return Number(mark === "," ? text.replace(",", ".") : text);
  }
  // Both numbers are exact, so their quotient is rounded only once.
  const size = digits / POWERS_OF_TEN[decimals];
  return first === 1 ? -size : size;
}

/** The decimal number `text` times `factor`, with no floating-point step. */
export function scaleDecimal(text: string, factor: bigint): Rounded | undefined {
  const match = text.length <= MAX_CHARACTERS && DECIMAL.exec(text);
  if (!match) return;
  const [, sign, whole, fraction = "", exponent = "0"] = match;
  const digits = BigInt(sign + whole + fraction) * factor;
  const shift = Number(exponent) - fraction.length;
  const power = 10n ** BigInt(Math.abs(shift));
  return shift < 0 ? divide(digits, power) : divide(digits * power, 1n);
}

/** Whether two texts are the same decimal number, down to the smallest that a float holds. */
export function sameDecimal(a: string, b: string): boolean {
  // This factor scales the smallest float to a whole number.
  const [first, second] = [a, b].map((text) => scaleDecimal(text, 10n ** 400n)?.value);
  return first === second;
}
