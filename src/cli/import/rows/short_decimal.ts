import { MAX_EXACT_DIGITS } from "../../../base/numbers/decimal.ts";
import { MINUS, POINT, ZERO } from "../../../line_protocol/grammar.ts";
import type { PlainRow } from "./plain_row.ts";

/** A number below 1 whose decimals start so, and go on, may be written with an exponent. */
const TINY = "00000";

/** A column of decimals, and the character code of its decimal mark. */
export interface DecimalColumn {
  readonly column: number;
  readonly markCode: number | undefined;
}

/**
 * Copies a cell to `data` at `start`, as the float that it stands for would be written. It returns the
 * position after that, or 0 unless the cell is a plain decimal, so short that a float keeps each digit.
 */
export function copyShortDecimal(
  data: Uint8Array,
  start: number,
  { text, starts, ends }: PlainRow,
  { column, markCode }: DecimalColumn,
): number {
  const from = starts[column];
  const length = ends[column] - from;
  if (length > MAX_EXACT_DIGITS) return 0;
  let first = 0;
  let point = length;
  for (let i = 0; i < length; i++) {
    let code = text.charCodeAt(from + i);
    if (code < ZERO || code > ZERO + 9) {
      if (code === MINUS && i === 0) first = 1;
      else if (code === markCode && point === length && i < length - 1) {
        point = i;
        code = POINT;
      } else return 0;
    }
    data[start + i] = code;
  }
  if (point === first) return 0;
  if (data[start + first] === ZERO) {
    const isTiny = length - point - 1 > TINY.length && text.startsWith(TINY, from + point + 1);
    if (point > first + 1 || isTiny) return 0;
  }
  let end = start + length;
  if (point === length) return end;
  while (data[end - 1] === ZERO) end--;
  return data[end - 1] === POINT ? end - 1 : end;
}
