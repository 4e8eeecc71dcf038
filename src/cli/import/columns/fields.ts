// A column's type, and its cells as values of that type.

import { messageOf, show } from "../../../base/messages.ts";
import { readBoolean, readFloat, readScaled } from "../../../base/text/values.ts";
import type { FieldType, FieldValue } from "../../../line_protocol/point.ts";
import { commandLine } from "../../flags.ts";
import { type DecimalMark, isNumber, type NumberColumn } from "./numbers.ts";

/** How people and programs write a missing value. */
const MISSING = /^(|-|n\/?a|#n\/a|null|none|nan|\\N)$/i;
/** As a number, a code such as "007" would lose its zeros. */
const CODE = /^0\d+$/;

export function isMissing(cell: string): boolean {
  return MISSING.test(cell.trim());
}

function isBoolean(cell: string): boolean {
  return /^(true|false|yes|no)$/i.test(cell.trim());
}

/** The type that most of `cells` have, or nothing if none has a value. */
export function typeOfCells(cells: readonly string[]): FieldType | undefined {
  const values = cells.filter((cell) => !isMissing(cell));
  const most = (test: (cell: string) => boolean): boolean =>
    values.filter(test).length > values.length / 2;
  if (values.length === 0) return undefined;
  if (most(isNumber) && !values.some((cell) => CODE.test(cell))) return "float";
  return most(isBoolean) ? "boolean" : "string";
}

/** What is known of a column before its cells are read. */
export interface FieldSpec {
  readonly name: string;
  /** It is absent if the sample has no value. The first value then decides. */
  readonly type: FieldType | undefined;
  /** A flag or an annotation has set the type, and not the sample. */
  readonly isDeclared: boolean;
  readonly numbers: NumberColumn;
}

/** Reads the cells of a column that is a field. */
export class FieldColumn {
  readonly #spec: FieldSpec;
  #type: FieldType | undefined;

  constructor(spec: FieldSpec) {
    this.#spec = spec;
    this.#type = spec.type;
  }

  /** It is absent until a value has decided it. */
  get type(): FieldType | undefined {
    return this.#type;
  }

  /** The mark that can only stand before decimals, if the column has numbers and such a mark. */
  get sureMark(): DecimalMark | undefined {
    return this.#spec.numbers?.sureMark;
  }

  /** The value of `cell`, or nothing if it is missing. It throws if the cell does not fit. */
  read(cell: string): FieldValue | undefined {
    const plain = this.#type === "float" ? this.#spec.numbers.readPlain(cell) : undefined;
    if (plain !== undefined) return plain;
    // Words such as "None" are text in a column of text. A column that only later turns out to be
    // one has dropped some already, and so drops all.
    if (this.#spec.type === "string") return cell === "" ? undefined : cell;
    if (isMissing(cell)) return undefined;
    this.#type ??= typeOfCells([cell]);
    if (this.#type === "string") return cell;
    if (this.#type !== "boolean") return this.#number(cell);
    const { value, fault } = readBoolean(cell.trim());
    return fault === undefined ? value : this.#refuse(cell, fault);
  }

  #number(cell: string): FieldValue {
    const digits = this.#digitsOf(cell);
    if (this.#type === "float") {
      const { value, fault } = readFloat(digits);
      return fault === undefined ? value! : this.#refuse(cell, fault);
    }
    const { value, fault } = readScaled(digits, 1n);
    if (fault !== undefined) return this.#refuse(cell, fault, "float");
    return this.#type === "integer" ? value! : { type: "unsigned", value: value! };
  }

  #digitsOf(cell: string): string {
    const { name, isDeclared, numbers } = this.#spec;
    if (!isDeclared && CODE.test(cell)) this.#refuse(cell, "as a number it would lose its zeros");
    let digits: string | undefined;
    try {
      digits = numbers.read(cell);
    } catch (doubt) {
      throw new Error(`column ${show(name)} is ${show(cell)}: ${messageOf(doubt)}`);
    }
    return digits ?? this.#refuse(cell, "it is not a number like the others");
  }

  #refuse(cell: string, why: string, type = "string"): never {
    const { name } = this.#spec;
    const flag = commandLine(["--type", `${name}=${type}`]);
    throw new Error(`column ${show(name)} is ${show(cell)}: ${why}. Mend it, or give ${flag}`);
  }
}
