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
