import { assertEquals, assertThrows } from "@std/assert";
import { it } from "@std/testing/bdd";
import fc from "fast-check";
import { STANDARD } from "../../../../src/line_protocol/dialect.ts";
import { parseWritten } from "../../../../src/line_protocol/reading/parser.ts";
import { check } from "../../../support/generated_points.ts";

it("the parser's shortcut for short numbers reads what the plain path reads", () => {
  const valueOf = (word) => parseWritten(`m v=${word}`, STANDARD).fields.v;
  check(3000, fc.stringMatching(/^\d{1,15}[iu]?$/), (word) => {
    // Leading zeros make the same number too long for the shortcut.
    assertEquals(valueOf(word), valueOf("0".repeat(16) + word));
  });
});

it("the keys of earlier lines do not change how a line is read", () => {
  function keysAfterUsualLines(line, dialect = STANDARD) {
    for (let i = 0; i < 3; i++) parseWritten("m,host=a in=1,a\\\\b=2", STANDARD);
    const { tags, fields } = parseWritten(line, dialect);
    return Object.keys({ ...tags, ...fields });
  }
  assertEquals(keysAfterUsualLines("m,hostname=a i=1"), ["hostname", "i"]);
  assertEquals(keysAfterUsualLines("m,cost=a in=1"), ["cost", "in"]);
  assertEquals(keysAfterUsualLines("m,host\\==a in=1"), ["host=", "in"]);
  const doubling = { ...STANDARD, doubledBackslashes: true };
  assertEquals(keysAfterUsualLines("m,host=a in=1,a\\\\b=2", doubling), ["host", "in", "a\\b"]);
  assertThrows(() => keysAfterUsualLines("m,in=a,in=b v=1"), Error, "it stands twice");
});
