import { assert, assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import fc from "fast-check";
import { readFloat } from "../../../../../src/base/text/values.ts";
import { NumberColumn } from "../../../../../src/cli/import/columns/numbers.ts";
import { check } from "../../../../support/generated_points.ts";

const wholeNumbers = [{ text: "12", line: 2 }];
const COLUMNS = [
  NumberColumn.withMark("."),
  NumberColumn.withMark(","),
  NumberColumn.infer("v", wholeNumbers, ","),
  NumberColumn.infer("v", wholeNumbers, ";"),
];

it("a plain cell has the value that the column's readings give it", () => {
  const cell = fc.oneof(
    fc.stringMatching(/^-?\d{1,17}([.,]\d{1,20})?$/),
    fc.stringMatching(/^[-+]?[01]{0,3}[.,]?\d{0,3}[.,e]?\d?$/),
  );
  let plainCells = 0;
  check(4000, cell, (cell) => {
    for (const column of COLUMNS) {
      const value = column.readPlain(cell);
      if (value === undefined) continue;
      plainCells++;
      assertEquals(readFloat(column.read(cell)), { value });
    }
  });
  assert(plainCells > 3000, `only ${plainCells} cells were plain`);
});

it("a code, and a number that could be two, are not plain", () => {
  assertEquals(COLUMNS[0].readPlain("007"), undefined);
  assertEquals(COLUMNS[3].readPlain("1.500"), undefined);
  assertEquals(COLUMNS[3].readPlain("1,500"), undefined);
});
