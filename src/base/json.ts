import { isMap, isSet } from "./kinds.ts";
import { sameDecimal } from "./numbers/decimal.ts";

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const NUMBER_OF_MANY_DIGITS = /(?:^|[:,[])\s*(-?[\d.]{16}[\d.eE+-]*)/g;
/** A longer integer is past any column and any float. */
const MAX_DIGITS = 400;

/** A JSON number with a fraction, and more digits than a `number` holds. */
export class LongDecimal {
  readonly #digits: string;

  constructor(digits: string) {
    this.#digits = digits;
  }

  toString(): string {
    return this.#digits;
  }

  toJSON(): string {
    return this.#digits;
  }
}

/** Whether a `number` would not give the digits of `token` back. */
function isLong(token: string): boolean {
  if (token[0] === '"' || token.length < 16 || token.length > MAX_DIGITS) return false;
  if (/^-?\d+$/.test(token)) return !Number.isSafeInteger(Number(token));
  const shortest = `${Number(token)}`;
  return shortest !== token && !sameDecimal(token, shortest);
}

/** It also looks inside strings, which is quicker than skipping them. */
function mayHaveLongNumber(text: string): boolean {
  for (const [, token] of text.matchAll(NUMBER_OF_MANY_DIGITS)) if (isLong(token)) return true;
  return false;
}

/** Parses JSON. A number that would be rounded is a `bigint`, or a `LongDecimal`. */
export function parseExactJson(text: string): unknown {
  // This comes first, since the search below is linear only in valid JSON.
  const plain: unknown = JSON.parse(text);
  if (!mayHaveLongNumber(text)) return plain;
  const mark = crypto.randomUUID();
  const marked = text.replace(
    STRING_OR_NUMBER,
    (token) => isLong(token) ? `"${mark}${token}"` : token,
  );
  return JSON.parse(marked, (_, value: unknown) => {
    if (typeof value !== "string" || !value.startsWith(mark)) return value;
    const digits = value.slice(mark.length);
    return /[.e]/i.test(digits) ? new LongDecimal(digits) : BigInt(digits);
  });
}

/** JSON in which a `bigint` is its digits. It throws for what JSON would turn into something else. */
export function stringifyExactJson(value: unknown): string {
  let mark: string | undefined;
  const json = JSON.stringify(value, function (this: Record<string, unknown>, key, part: unknown) {
    if (typeof part === "bigint" || this[key] instanceof LongDecimal) {
      mark ??= crypto.randomUUID();
      return `${mark}${part}`;
    }
    if (
      (typeof part === "number" && !isFinite(part)) || isMap(part) || isSet(part)
    ) {
      throw new TypeError(
        `JSON cannot hold ${part}. Give finite numbers, arrays and plain objects`,
      );
    }
    return part;
  });
  return mark ? json.replace(new RegExp(`"${mark}([^"]+)"`, "g"), "$1") : json;
}
