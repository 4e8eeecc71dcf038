// Whole numbers for a column of a fixed size, in a table or a row.

import { LongDecimal } from "../json.ts";
import { checkExactInteger, coerceOrRefuse, type Target } from "../refusal.ts";
import { accept, type Reading, readScaled, readWhole } from "../text/values.ts";

/** Whole numbers from `least` to `most`, which stand for a value times `scale`. */
export interface Range {
  name: string;
  least: bigint;
  most: bigint;
  scale?: bigint;
  /** Its ends as a message shows them, where the numbers are the values themselves. */
  ends?: string;
}

export function signedRange(name: string, bits: number): Range {
  const half = 2n ** BigInt(bits - 1);
  return plainRange(name, -half, half - 1n);
}

export function unsignedRange(name: string, bits: number): Range {
  return plainRange(name, 0n, 2n ** BigInt(bits) - 1n);
}

function plainRange(name: string, least: bigint, most: bigint): Range {
  return { name, least, most, ends: `${least} to ${most}` };
}

/** `whole`, if `range` has it; else its nearest end, or a refusal of `given`. */
export function within(
  range: Range,
  whole: bigint,
  given: unknown,
  place: string,
  target: Target,
): bigint {
  if (whole >= range.least && whole <= range.most) return whole;
  const ends = range.ends ? `. ${range.name} holds ${range.ends}` : "";
  coerceOrRefuse(target, place, given, `it is outside the range of ${range.name}${ends}`);
  return whole < range.least ? range.least : range.most;
}

/** A number, a `bigint` or digits, scaled to a whole number in `range`. */
export function toWhole(range: Range, value: unknown, place: string, target: Target): bigint {
  const whole = accept(readingOf(value, range), place, value, target);
  checkExactInteger(target, place, value);
  return within(range, whole, value, place, target);
}

function readingOf(value: unknown, { name, scale }: Range): Reading<bigint> {
  if (typeof value === "bigint" || Number.isInteger(value)) {
    return { value: BigInt(value as number) * (scale ?? 1n) };
  }
  if (typeof value === "string") {
    const reading = scale ? readScaled(value, scale) : readWhole(value);
    return reading.value === undefined
      ? { fault: `${name} takes digits, and ${reading.fault}` }
      : reading;
  }
  if (Number.isFinite(value) || value instanceof LongDecimal) {
    return readScaled(`${value}`, scale ?? 1n);
  }
  return { fault: `${name} takes a finite number, a bigint or digits` };
}
