import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { nextStamp } from "../../../../src/line_protocol/writing/stamp.ts";

/** The stamps that are given while the clock shows each of `times`. */
function stampsAt(...times) {
  const { now } = Date;
  try {
    return times.map((time) => {
      Date.now = () => time;
      return { ...nextStamp() };
    });
  } finally {
    Date.now = now;
  }
}

const NOON = Date.UTC(2025, 0, 1, 12);

it("stamps follow a clock that was two hours fast, once it is corrected", () => {
  const [, corrected] = stampsAt(NOON + 7_200_000, NOON);
  assertEquals(corrected.ms, NOON);
});

it("stamps keep rising through a small step back", () => {
  const [first, second] = stampsAt(NOON + 500, NOON);
  assertEquals(second, { ms: first.ms, ns: first.ns + 1 });
});
