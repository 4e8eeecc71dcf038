// A column's type, and its cells as values of that type.

import { sameDecimal, scaleDecimal } from "../../../base/decimal.ts";
import { show } from "../../../base/messages.ts";
import type { FieldType, FieldValue } from "../../../line_protocol/point.ts";
import { isMissing, isNumber } from "./numbers.ts";

const isBoolean = (cell: string): boolean => /^(true|false|yes|no)$/i.test(cell.trim());

/** The type that most of `sample` has, or nothing if it has no value. */
export function typeOfSample(sample: readonly string[]): FieldType | undefined {
  const values = sample.filter((cell) => !isMissing(cell));
  const most = (test: (cell: string) => boolean): boolean =>
    values.filter(test).length > values.length / 2;
  if (values.length === 0) return undefined;
  // As a number, a code such as "007" would lose its zeros.
  if (most(isNumber) && !values.some((cell) => /^0\d+$/.test(cell))) return "float";
  return most(isBoolean) ? "boolean" : "string";
}

/** The value of `cell`, or nothing if it is missing. `plain` gives a number's plain digits. It throws if the cell does not fit. */
export function valueOf(
  cell: string,
  type: FieldType,
  name: string,
  plain: (cell: string) => string | undefined,
): FieldValue | undefined {
  if (type === "string") return cell === "" ? undefined : cell;
  if (isMissing(cell)) return undefined;
  const refuse = (why: string, mend = "string"): never => {
    throw new Error(
      `column ${show(name)} is ${show(cell)}: ${why}. Mend it, or give --type ${name}=${mend}`,
    );
  };
  if (type === "boolean") {
    return /^(true|t|yes|y|1)$/i.test(cell.trim()) ||
      (/^(false|f|no|n|0)$/i.test(cell.trim()) ? false : refuse("it is not true or false"));
  }
  const digits = plain(cell) ?? refuse("it is not a number like the others");
  if (type === "float") {
    const float = Number(digits);
    const isRounded = /^[+-]?\d{16,}$/.test(digits) && isFinite(float) &&
      BigInt(float) !== BigInt(digits) && !sameDecimal(digits, `${float}`);
    return isRounded ? refuse("a float cannot hold all its digits") : float;
  }
  const whole = scaleDecimal(digits, 1n);
  if (!whole?.exact) return refuse("it is not a whole number", "float");
  return type === "integer" ? whole.value : { type, value: whole.value };
}
