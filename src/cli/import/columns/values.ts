// A column's type, and its cells as values of that type.

import { show } from "../../../base/messages.ts";
import { readBoolean, readFloat, readScaled } from "../../../base/text/values.ts";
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
    const { value, fault } = readBoolean(cell.trim());
    return fault === undefined ? value : refuse(fault);
  }
  const digits = plain(cell) ?? refuse("it is not a number like the others");
  if (type === "float") {
    const { value, fault } = readFloat(digits);
    return fault === undefined ? value : refuse(fault);
  }
  const { value, fault } = readScaled(digits, 1n);
  if (fault !== undefined) return refuse(fault, "float");
  return type === "integer" ? value : { type, value: value! };
}
