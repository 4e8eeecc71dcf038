import { MAX_INT64 } from "./point.ts";

/** What a name names. */
export type Role = "measurement" | "tag" | "field";

/** How one reader of line protocol differs from the others. */
export interface Dialect {
  /** The reader, as messages name it. */
  readonly name: string;
  /** In names and tags, it reads `\\` as `\`. */
  readonly doubledBackslashes: boolean;
  /** A name or tag may end in a backslash. */
  readonly trailingBackslash: boolean;
  readonly newlinesInStrings: boolean;
  /** It knows the suffix `u`. */
  readonly unsigned: boolean;
  /** Integers reach storage without passing through a double. */
  readonly wideIntegers: boolean;
  /** It reads a short float with an exponent, such as 1.4e-7, exactly. */
  readonly shortExponents: boolean;
  /** One name may be both a tag and a field of a measurement. */
  readonly sharedNames: boolean;
  /** Some of its databases read a tag such as `[a,b]` as a list. */
  readonly tagArrays: boolean;
  /** The earliest time, in nanoseconds. */
  readonly minTime: bigint;
  /** The most bytes of a measurement and its tags. */
  readonly maxSeriesBytes: number;
  /** What one byte of them counts for, from 1 to 3. Without this, each counts once. */
  readonly weightOf?: (byte: number) => number;
  /** Why it cannot hold this name, which is `bytes` long. */
  faultOfName(name: string, role: Role, bytes: number): string | undefined;
  /** The name that `lossy: "coerce"` gives to a measurement which it cannot hold. */
  readonly nearestMeasurement?: (name: string) => string;
}

/** The latest time that any server holds, in nanoseconds. */
export const MAX_TIME: bigint = MAX_INT64 - 1n;

/** Control characters but tab and CR, which the parser takes in no name. */
// deno-lint-ignore no-control-regex
export const CONTROL = /[\0-\x08\n-\f\x0e-\x1f\x7f]/;

/** Line protocol as it passes between stages. */
export const STANDARD: Dialect = {
  name: "line protocol",
  doubledBackslashes: false,
  trailingBackslash: false,
  newlinesInStrings: true,
  unsigned: true,
  wideIntegers: true,
  shortExponents: true,
  sharedNames: true,
  tagArrays: false,
  minTime: -MAX_TIME,
  maxSeriesBytes: Infinity,
  faultOfName: (name) =>
    CONTROL.test(name) ? "a name cannot hold a control character. Remove it" : undefined,
};
