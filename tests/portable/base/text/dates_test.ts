import { assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { readDate, readMoment, UNKNOWN_ORDER } from "../../../../src/base/text/dates.ts";

const nanosecondsOf = (iso) => BigInt(Date.parse(iso)) * 1_000_000n;

it("a date that has one reading is read without an order", () => {
  const forms = [
    "2025-04-03T15:04:00Z",
    "2025/4/3 15:04",
    "20250403T150400Z",
    "3 Apr 2025 3:04 PM",
    "April 3, 2025, 15:04",
    "2025-04-03 15.04.00",
    "2025-04-03 17:04:00 +0200 CEST",
    "Thu, 03 Apr 2025 15:04:00 GMT",
  ];
  for (const text of forms) {
    assertEquals(readDate(text).value?.ns, nanosecondsOf("2025-04-03T15:04Z"), text);
  }
});

it("a date with the year last needs its order", () => {
  assertEquals(readDate("03/04/2025"), { fault: UNKNOWN_ORDER });
  assertEquals(readDate("03/04/2025", "dmy").value.ns, nanosecondsOf("2025-04-03"));
  assertEquals(readDate("03/04/2025", "mdy").value.ns, nanosecondsOf("2025-03-04"));
});

it("24:00 is the start of the next day, and no later time is", () => {
  assertEquals(readDate("2025-12-31 24:00").value.ns, nanosecondsOf("2026-01-01"));
  assertEquals(readDate("2025-12-31 24:00:01").value, undefined);
});

it("digits that stand alone are not taken for a date", () => {
  assertMatch(readMoment("20250403").fault, /may be a date, or a count since 1970/);
});

it("a day that does not exist is no time", () => {
  assertEquals(readDate("2025-02-30").value, undefined);
  assertEquals(readDate("3 Foo 2025").value, undefined);
});
