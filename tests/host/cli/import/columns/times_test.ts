import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { it } from "@std/testing/bdd";
import { doubtOf, linesOf, readTable, timed } from "../../../../support/import.ts";
import { range } from "../../../../support/rig.ts";

const timeOf = async (cell, flags?) => (await linesOf(timed(cell), flags))[0].split(" ")[2];

it("a time that has one reading is read unasked", async () => {
  const cases = {
    "2020": "2020-01-01",
    "2020-02": "2020-02-01",
    "Feb 2020": "2020-02-01",
    "20250403": "2025-04-03",
    "1700000000": "2023-11-14T22:13:20",
    "1700000000000": "2023-11-14T22:13:20",
    "10/03/2004 18.00.00": undefined,
    "13/03/2004 18.00.00": "2004-03-13T18:00:00",
    "Sun Dec 04 04:47:44 2005": "2005-12-04T04:47:44",
    "07/Jan/2025:10:00:00 +0100": "2025-01-07T09:00:00",
    "16-Jan-99": "1999-01-16",
    "1/13/25": "2025-01-13",
    "2025-01-07 10:00:00 +0000 UTC": "2025-01-07T10:00:00",
    "2025-01-07 24:00": "2025-01-08",
  };
  for (const [cell, time] of Object.entries(cases)) {
    if (time) assertEquals(await timeOf(cell), time, cell);
    else {assertMatch(
        await doubtOf(timed(cell)),
        /2004-03-10 18:00:00 with --date-order dmy, or 2004-10-03/,
      );}
  }
});

it("digits that could be a date are not taken for a count, and the flag decides", async () => {
  const cases = [
    ["2024010100", "%Y%m%d%H", "2024-01-01"],
    ["2401011230", "%y%m%d%H%M", "2024-01-01T12:30:00"],
    ["1501202412", "%d%m%Y%H", "2024-01-15T12:00:00"],
    ["2024032120000", "%Y%j%H%M%S", "2024-02-01T12:00:00"],
    ["2024010112000000", "%Y%m%d%H%M%S%f", "2024-01-01T12:00:00"],
    ["638396640000000000", "ticks", "2024-01-01"],
    ["45658.5", "excel", "2025-01-01T12:00:00"],
    ["202401", "%Y%m", "2024-01-01"],
    ["16-Jan-25", "%d-%b-%y", "2025-01-16"],
  ];
  for (const [cell, format, time] of cases) {
    assertStringIncludes(await doubtOf(timed(cell)), `--time-format ${format}`);
    assertEquals(await timeOf(cell, `--time-format ${format}`), time);
  }
  assertEquals(await timeOf("2024010100", "--precision s"), "2034-02-20T01:01:40");
});

it("a year of two digits is not put far into the future unasked", async () => {
  assertMatch(await doubtOf(timed("1/13/68")), /would be 2068-01-13.*--time-format/);
});

it("a format that does not fit stops the import, and does not hand back every row", async () => {
  assertMatch(
    await doubtOf(timed("2025-01-01"), "--time-format %d.%m.%Y"),
    /Line 2.*does not fit --time-format/,
  );
  assertMatch(await doubtOf(timed("Q1/25")), /no time that the command knows.*--time-format/);
});

it("a later time of another kind is handed back", async () => {
  const days = range(1000).map((i) => new Date(i * 864e5).toJSON());
  const { faults } = await readTable(timed(...days, "2024", "1700000000", "03/04/2025"));
  assertMatch(faults[0], /"2024": it is not a time like the others/);
  assertMatch(faults[1], /"1700000000": it is not a time like the others/);
  assertMatch(faults[2], /--date-order/);
});

it("dates that prove both orders stop the import", async () => {
  assertMatch(await doubtOf(timed("13/01/2025", "01/02/2025", "01/14/2025")), /No one reading/);
});

it("a time before 1970 is handed back for that reason", async () => {
  const { faults } = await readTable(timed("1/1/1948"));
  assertEquals(faults, [
    '2: the time is "1/1/1948": openGemini holds no time before 1970. Leave the row out',
  ]);
});
