import { assertEquals, assertThrows } from "@std/assert";
import { it } from "@std/testing/bdd";
import { formatIso } from "../../../../../src/base/time/zone.ts";
import { timeParser } from "../../../../../src/cli/import/columns/time_format.ts";

function parse(format, cell) {
  const time = timeParser(format)(cell);
  return time && formatIso(time.ns);
}

it("each directive reads what strftime writes", () => {
  const cases = [
    ["%F %T.%f%z", "2025-04-03 10:04:05.123456789+02:00", "2025-04-03T08:04:05.123456789Z"],
    ["%A, %B %-d %Y %I:%M %p", "Thursday, April 3 2025 12:04 AM", "2025-04-03T00:04:00.000Z"],
    ["%D %R %Z", "04/03/69 10:04 GMT", "1969-04-03T10:04:00.000Z"],
    ["%Y.%j (100%%)", "2024.366 (100%)", "2024-12-31T00:00:00.000Z"],
    ["%Y%m%dT%H%M%S.%g", "20250403T100405.120", "2025-04-03T10:04:05.120Z"],
    ["excel", "45658,041666667", "2025-01-01T01:00:00.000Z"],
    ["ticks", "638396640000000001", "2024-01-01T00:00:00.000000100Z"],
  ];
  for (const [format, cell, time] of cases) assertEquals(parse(format, cell), time, format);
});

it("a cell that is no real time, or has more or less than the format, does not fit", () => {
  const cases = [
    ["%F", "2025-02-30"],
    ["%Y %j", "2025 366"],
    ["%Y%m%d", "2025111"],
    ["%F", "2025-01-01 x"],
    ["%F %Z", "2025-01-01 CET"],
    ["%Y.%m", "2025x01"],
  ];
  for (const [format, cell] of cases) assertEquals(parse(format, cell), undefined, cell);
});

it("a format that cannot give a time is refused", () => {
  assertThrows(() => timeParser("%d.%m"), Error, "no year");
  assertThrows(() => timeParser("%Y %U"), Error, '"%U" is no directive');
  assertThrows(() => timeParser("%Y %I"), Error, "%p");
  assertThrows(() => timeParser("%Y %m %m"), Error, "twice");
});
