/** An integer that line protocol marks with `u`. */
export interface Unsigned {
  /** Tells it from other values. */
  type: "unsigned";
  /** From 0 to 2^64 − 1. */
  value: bigint;
}

/** A field's value. A `number` is a float, and a `bigint` an integer. */
export type FieldValue = number | bigint | string | boolean | Unsigned;

/** A tag's value. It is stored as text. */
export type TagValue = string | number | bigint | boolean;

/**
 * A `Date`, an ISO 8601 string, a `number` of milliseconds, a `bigint` of nanoseconds, or a
 * `Temporal.Instant`. The `precision` option changes the unit of numbers and `bigint`s.
 */
// An instant is named by its shape, because not every runtime's types have `Temporal`.
export type Timestamp = Date | string | number | bigint | { readonly epochNanoseconds: bigint };

/** One point of a time series. */
export interface Point {
  /** Defaults to the `measurement` option. */
  measurement?: string | undefined;
  /** Null, undefined and empty tags are left out. */
  tags?: Readonly<Record<string, TagValue | null | undefined>> | undefined;
  /** Null and undefined fields are left out. One field must remain. */
  fields: Readonly<Record<string, FieldValue | null | undefined>>;
  /** A sink stamps a point without one on arrival. */
  timestamp?: Timestamp | null | undefined;
}

/** A point as the parser gives it: all that the line says, and no more. */
export interface ParsedPoint extends Point {
  /** The line's measurement. */
  measurement: string;
  /** Empty if the line has no tags. */
  tags: Record<string, string>;
  /** Integers are `bigint`s, and floats are `number`s. */
  fields: Record<string, FieldValue>;
  /** Nanoseconds since 1970, if the line has a time. */
  timestamp?: bigint | undefined;
}

/** How a field is stored. */
export type FieldType = "float" | "integer" | "unsigned" | "string" | "boolean";

export const MAX_INT64 = 2n ** 63n - 1n;
export const MIN_INT64 = -(2n ** 63n);
export const MAX_UINT64 = 2n ** 64n - 1n;

/** The type that `value` has when none is declared. */
export function typeOf(value: unknown): FieldType | undefined {
  const kind = typeof value;
  if (kind === "number") return "float";
  if (kind === "bigint") return "integer";
  if (kind === "string" || kind === "boolean") return kind;
  const { type } = Object(value);
  return type === "unsigned" || type === "integer" ? type : undefined;
}

/** `value` without the object that names its type, if it has one. */
export function plainValue(value: unknown): unknown {
  return (typeOf(value) && (value as Unsigned).value) ?? value;
}

/** Sets an own property, also one named `__proto__`. */
export function setOwn<V>(into: Record<string, V>, key: string, value: V): void {
  if (key !== "__proto__") into[key] = value;
  else Object.defineProperties(into, Object.getOwnPropertyDescriptors({ [key]: value }));
}
