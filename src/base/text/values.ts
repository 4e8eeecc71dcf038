// Reads numbers and booleans from text. Tables, rows and the command all read them here.

import { isDecimal, sameDecimal, scaleDecimal } from "../numbers/decimal.ts";
import { coerceOrRefuse, refuse, type Target } from "../refusal.ts";

/** What some text means. With a value and a fault, the value is only the nearest one. */
export type Reading<T> =
  | { readonly value: T; readonly fault?: string }
  | { readonly value?: undefined; readonly fault: string };

/** The value of `reading`, under the lossy rule. It refuses `given` if there is none. */
export function accept<T>(reading: Reading<T>, place: string, given: unknown, target: Target): T {
  const { value, fault } = reading;
  if (value === undefined) refuse(place, given, fault!);
  if (fault !== undefined) coerceOrRefuse(target, place, given, fault);
  return value;
}

export function readBoolean(text: string): Reading<boolean> {
  if (/^(true|t|yes|y|1)$/i.test(text)) return { value: true };
  if (/^(false|f|no|n|0)$/i.test(text)) return { value: false };
  return { fault: "it is not true or false. Write one of those, or yes, no, 1 or 0" };
}

/** The digits of a plain number, such as "-1.5e3", as they stand. */
export function readDigits(text: string): Reading<string> {
  if (isDecimal(text)) return { value: text };
  if (/\d,\d/.test(text)) {
    return { fault: "a comma may mark decimals or thousands. Write 1.234 or 1234" };
  }
  return { fault: "it is not a plain number. Write digits, as in -1234.5" };
}

/** A float. A long fraction is rounded, as a measurement is, but a whole number must keep its digits. */
export function readFloat(text: string): Reading<number> {
  const { fault } = readDigits(text);
  if (fault !== undefined) return { fault };
  const value = Number(text);
  const isRounded = /^[+-]?\d{16,}$/.test(text) && isFinite(value) &&
    BigInt(value) !== BigInt(text) && !sameDecimal(text, `${value}`);
  return isRounded ? { value, fault: "a float cannot hold all its digits" } : { value };
}

/** A number times `scale`, as a whole number. A point in `text` is known to mark decimals. */
export function readScaled(text: string, scale: bigint): Reading<bigint> {
  const scaled = scaleDecimal(text, scale);
  if (!scaled) return { fault: readDigits(text).fault! };
  const { value, exact } = scaled;
  if (exact) return { value };
  const why = scale === 1n ? "it is not a whole number" : "it has too many decimals";
  return { value, fault: `${why}, and would lose its last digits` };
}

/** A whole number. "1.000" is none, since people mean both one and a thousand by it. */
export function readWhole(text: string): Reading<bigint> {
  if (/^[+-]?[1-9]\d{0,2}\.\d{3}$/.test(text)) {
    return { fault: "the point may mark decimals or thousands. Write digits alone" };
  }
  return readScaled(text, 1n);
}
