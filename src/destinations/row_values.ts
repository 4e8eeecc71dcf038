// What the sinks of rows share: reading a row, and numbers that must arrive as they are.

import { toHex } from "../base/bytes.ts";
import { LongDecimal, parseExactJson } from "../base/json.ts";
import { isBytes, isDate, isMap, isObject, isPlain } from "../base/kinds.ts";
import { didYouMean, messageOf, toJson } from "../base/messages.ts";
import { coerceOrRefuse, Refusal, refuse, type Target } from "../base/refusal.ts";
import { nanosecondsOf } from "../base/time/timestamp.ts";
import { formatIso } from "../base/time/zone.ts";

export type Row = Readonly<Record<string, unknown>>;

/** A row: an object, or its JSON, which is how one is handed back. */
export function rowOf(record: unknown): Row {
  let row = record;
  try {
    if (typeof record === "string") row = parseExactJson(record);
  } catch (error) {
    refuse("the row", record, `it is not JSON: ${messageOf(error)}`);
  }
  return isObject(row) && !ArrayBuffer.isView(row) ? row : refuse("the row", row, "give an object");
}

export function unknownColumn(name: string, known: Iterable<string>): Refusal {
  const hint = didYouMean(name, known);
  return new Refusal(
    `the table has no column ${JSON.stringify(name)} that takes a value. ${
      hint || "Leave it out, or add the column"
    }`,
  );
}

const NOT_IN_JSON = ["NaN", "Infinity", "-Infinity", "-0"];

/** A float as JSON can carry it. */
export function floatInJson(value: number): number | string {
  return Object.is(value, -0) ? "-0" : isFinite(value) ? value : String(value);
}

/** The number that a 32-bit float prints as: 0.1, not 0.10000000149. */
export function printedFloat32(value: number): number {
  const held = Math.fround(value);
  for (let digits = 6; digits < 9 && held !== 0; digits++) {
    const printed = Number(held.toPrecision(digits));
    if (Math.fround(printed) === held) return printed;
  }
  return held === 0 ? held : Number(held.toPrecision(9));
}

/** A value that a float of `bits` holds, or prints as. */
export function toFloat(bits: 32 | 64, given: unknown, place: string, target: Target): number {
  if (given instanceof LongDecimal) given = Number(`${given}`);
  if (
    typeof given !== "number" && typeof given !== "bigint" && !NOT_IN_JSON.includes(given as string)
  ) {
    refuse(place, given, "give a number");
  }
  const value = Number(given);
  const held = bits === 64 || Object.is(Math.fround(value), value) ? value : printedFloat32(value);
  const same = typeof given === "bigint"
    ? isFinite(held) && BigInt(held) === given
    : Object.is(held, value);
  if (!same && !isFinite(held)) {
    refuse(place, given, `it is too large for a float of ${bits} bits. Use a wider column`);
  }
  if (!same) coerceOrRefuse(target, place, given, `a float of ${bits} bits would hold ${held}`);
  return held;
}

export function fromHex(hex: unknown): Uint8Array | undefined {
  if (typeof hex !== "string" || hex.length % 2 > 0 || /[^0-9a-f]/i.test(hex)) return undefined;
  return new Uint8Array(hex.length / 2).map((_, i) => parseInt(hex.slice(i * 2, i * 2 + 2), 16));
}

/** A copy of a record that has to wait for the table's description. Class instances are not copied. */
export function snapshot(value: unknown, depth = 0): unknown {
  // A record this deep is cyclic or will be refused.
  if (typeof value !== "object" || value === null || depth > 16) return value;
  try {
    if (isDate(value)) return Object.assign(new Date(value), value); // A NanoDate has own keys.
    if (isBytes(value)) return new Uint8Array(value);
    if (Array.isArray(value)) return value.map((item) => snapshot(item, depth + 1));
    if (isMap(value)) return new Map(value);
    if (!isPlain(value)) return value;
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => [key, snapshot(item, depth + 1)]),
    );
  } catch {
    return value; // A getter has thrown. Encoding the record will report that.
  }
}

/** A row that was not encoded, as JSON that a sink of rows takes. `bytesAs` spells a `Uint8Array`. */
export function describeRow(row: unknown, bytesAs: (hex: string) => unknown): string {
  if (typeof row === "string") return row;
  const spell = (value: unknown, depth: number): unknown => {
    if (isBytes(value)) return bytesAs(toHex(value));
    if (typeof value === "number") return floatInJson(value);
    const ns = nanosecondsOf(value);
    if (ns !== undefined) return formatIso(ns);
    if (typeof value !== "object" || value === null || "toJSON" in value || depth > 16) {
      return value;
    }
    if (Array.isArray(value) || isMap(value)) {
      return Array.from(value, (item) => spell(item, depth + 1));
    }
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => [key, spell(item, depth + 1)]),
    );
  };
  try {
    return toJson(spell(row, 0));
  } catch {
    return toJson(row);
  }
}
