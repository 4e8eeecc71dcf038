import { assertEquals } from "@std/assert";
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
