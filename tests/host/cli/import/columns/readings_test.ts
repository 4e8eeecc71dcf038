import { assertEquals, assertThrows } from "@std/assert";
import { it } from "@std/testing/bdd";
import { narrow, readCell } from "../../../../../src/cli/import/columns/readings.ts";

const inBase = (base, isRival = false) => ({
  name: `base ${base}`,
  flags: ["--base", `${base}`],
  isRival,
  read: (cell) => parseInt(cell, base).toString(base) === cell ? parseInt(cell, base) : undefined,
});
const [OCTAL, DECIMAL] = [inBase(8), inBase(10)];
const choose = (readings, ...texts) =>
  narrow("n", texts.map((text, i) => ({ text, line: i + 2 })), readings, String);

it("the one reading that fits every cell is taken", () => {
  assertEquals(choose([OCTAL, DECIMAL], "10", "19"), [DECIMAL]);
});

it("readings that agree on the sample are all kept, and a later cell on which they differ throws", () => {
  const readings = choose([OCTAL, DECIMAL], "1", "7");
  assertEquals(readCell("5", readings, String), 5);
  assertEquals(readCell("9", readings, String), 9);
  assertEquals(readCell("x", readings, String), undefined);
  assertThrows(
    () => readCell("10", readings, String),
    Error,
    "8 with --base 8, or 10 with --base 10",
  );
});

it("readings that differ stop it, with one cell under each", () => {
  const message = 'Line 3: column "n" is "10": it may be 8 with --base 8, or 10 with --base 10';
  assertThrows(() => choose([OCTAL, DECIMAL], "1", "10"), Error, message);
});

it("a rival is never taken unasked, even if it is the only reading", () => {
  assertThrows(() => choose([OCTAL, inBase(16, true)], "ff"), Error, "255 with --base 16");
});

it("a cell that nothing fits has no say, unless most cells are such", () => {
  assertEquals(choose([OCTAL, DECIMAL], "19", "20", "total"), [DECIMAL]);
  assertEquals(choose([OCTAL, DECIMAL], "19", "a", "b"), []);
});
