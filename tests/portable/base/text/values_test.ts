import { assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { readBoolean, readFloat, readScaled, readWhole } from "../../../../src/base/text/values.ts";

it("a boolean is read in each of its usual spellings, in any case", () => {
  for (const text of ["true", "T", "Yes", "y", "1"]) assertEquals(readBoolean(text).value, true);
  for (const text of ["FALSE", "f", "no", "N", "0"]) assertEquals(readBoolean(text).value, false);
  for (const text of ["", "2", "on", "truth"]) assertEquals(readBoolean(text).value, undefined);
});

it("a float may round a long fraction, but not the digits of a whole number", () => {
  assertEquals(readFloat("0.12345678901234567890"), { value: 0.12345678901234568 });
  assertEquals(readFloat("9007199254740992"), { value: 2 ** 53 });
  assertMatch(readFloat("9007199254740993").fault, /cannot hold all its digits/);
});

it("text that JavaScript would read as a number is none unless it is plain", () => {
  for (const text of ["", " ", "0x10", "1_000", "Infinity", "1e"]) {
    assertEquals(readFloat(text).value, undefined, text);
  }
  assertMatch(readFloat("1,5").fault, /decimals or thousands/);
});

it("a whole number is exact at any size, and a point before three digits is a doubt", () => {
  assertEquals(readWhole("18446744073709551615"), { value: 2n ** 64n - 1n });
  assertEquals(readWhole("1.0e3"), { value: 1000n });
  assertEquals(readWhole("1.000").value, undefined);
  assertMatch(readWhole("1.5").fault, /not a whole number/);
});

it("a scaled number says when it has lost decimals", () => {
  assertEquals(readScaled("1.000", 100n), { value: 100n });
  assertMatch(readScaled("1.005", 100n).fault, /too many decimals/);
});
