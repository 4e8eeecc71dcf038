import { assert, assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { LongDecimal, parseExactJson } from "../../../src/base/json.ts";

it("a long number in JSON keeps its digits, wherever it stands", () => {
  assertEquals(parseExactJson("9007199254740993"), 9007199254740993n);
  assertEquals(parseExactJson("[\n -9007199254740993]"), [-9007199254740993n]);
  assertEquals(parseExactJson("[0.30000000000000004,9007199254740993]")[1], 9007199254740993n);
  assert(parseExactJson('{"a" : 0.10000000000000000001}').a instanceof LongDecimal);
});

it("digits in a string, and a float in its own spelling, stay as JSON.parse gives them", () => {
  const text = '{"a":":9007199254740993","b":0.30000000000000004}';
  assertEquals(parseExactJson(text), JSON.parse(text));
});
