// Numbers as spreadsheets write them, with a decimal point or a decimal comma.

import { show } from "../../../base/messages.ts";

export type DecimalMark = "." | ",";

/** How people and programs write a missing value. */
const MISSING = /^(|-|n\/?a|#n\/a|null|none|nan|\\N)$/i;

const FORMS: Record<DecimalMark, RegExp> = {
  ".": /^[+-]?(?=\.?\d)(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?(e[+-]?\d{1,3})?$/i,
  ",": /^[+-]?(?=,?\d)(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?(e[+-]?\d{1,3})?$/i,
};

export function isMissing(cell: string): boolean {
  return MISSING.test(cell.trim());
}

/** `cell` in plain digits with a decimal point, if it is a number under `mark`. */
function readAs(cell: string, mark: DecimalMark): string | undefined {
  if (cell.length > 400) return undefined;
  const text = cell.trim().replace(/^\u2212/, "-").replace(
    /(?<=\d)[ \u00a0\u202f'’](?=\d{3}(\D|$))/g,
    "",
  );
  if (!FORMS[mark].test(text)) return undefined;
  return mark === "." ? text.replaceAll(",", "") : text.replaceAll(".", "").replace(",", ".");
}

export function isNumber(cell: string): boolean {
  return (readAs(cell, ".") ?? readAs(cell, ",")) !== undefined;
}

/** The mark that most of `cells` prove, by being numbers under it alone. */
export function provenMark(cells: readonly string[]): DecimalMark | undefined {
  let lead = 0;
  for (const cell of cells) {
    if (readAs(cell, ".") !== undefined) lead++;
    if (readAs(cell, ",") !== undefined) lead--;
  }
  if (lead === 0) return undefined;
  return lead > 0 ? "." : ",";
}

/** A value has two readings, and only the user can say which is meant. */
export class Ambiguity extends Error {}

/**
 * Makes the function that gives a cell in plain digits, or nothing if it is no number. Without a
 * `mark`, it throws for a cell such as "1,234". In a file of commas, a point marks decimals.
 */
export function numberReader(
  mark: DecimalMark | undefined,
  delimiter: string,
): (cell: string) => string | undefined {
  if (mark) return (cell) => readAs(cell, mark);
  return (cell) => {
    const point = readAs(cell, ".");
    const comma = readAs(cell, ",");
    const isClear = point === undefined || comma === undefined || point === comma ||
      (delimiter === "," && !cell.includes(","));
    if (isClear) return point ?? comma;
    throw new Ambiguity(
      `${show(cell)} may have decimals or thousands. Give --decimal , or --decimal .`,
    );
  };
}
