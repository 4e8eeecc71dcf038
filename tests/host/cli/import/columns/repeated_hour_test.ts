import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { readTable } from "../../../../support/import.ts";

/** The hour and minute in UTC of each row, or its fault. A row is a series' letter and a clock time. */
async function utcOf(rows) {
  const cells = rows.split(" ").map((row, i) => `${row[0]},2025-10-26 ${row.slice(1)},${i}\n`);
  const { lines, faults } = await readTable(
    `s,time,v\n${cells.join("")}`,
    "--tags s --time-zone Europe/Berlin",
  );
  const clocks = lines.map((line) =>
    new Date(Number(line.split(" ")[2]) / 1e6).toJSON().slice(11, 16)
  );
  return [...clocks, ...faults.map((fault) => /show it twice/.test(fault) ? "?" : fault)].join(" ");
}

it("the hour that repeats is settled by the order of the rows", async () => {
  assertEquals(await utcOf("a01:00 a02:00 a02:00 a03:00"), "23:00 00:00 01:00 02:00");
  assertEquals(await utcOf("a01:30 a02:00 a02:30 a02:00 a02:30"), "23:30 00:00 00:30 01:00 01:30");
});

it("it is settled for each series, and in a file that runs backwards", async () => {
  assertEquals(await utcOf("a02:00 b02:00 a02:00 b02:00 a03:00"), "00:00 00:00 01:00 01:00 02:00");
  assertEquals(await utcOf("a03:00 a02:30 a02:00 a02:30 a01:30"), "02:00 01:30 01:00 00:30 23:30");
});

it("where the order does not show the step back, those rows are handed back", async () => {
  assertEquals(await utcOf("a01:10 a02:40 a03:20"), "23:10 02:20 ?");
  assertEquals(await utcOf("a01:30 a02:00 a02:00 a02:30 a02:30 a03:00"), "23:30 02:00 ? ? ? ?");
  assertEquals(await utcOf("a02:00 a02:00"), "? ?");
});
