import { assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { doubtOf, linesOf, readTable } from "../../../../support/import.ts";

const ROWS = "2025-01-01,1\n2025-01-02,2\n";
const linesWith = (name) => [`m ${name}=1 2025-01-01`, `m ${name}=2 2025-01-02`];

it("a file without a header loses no row, and --columns names its columns", async () => {
  assertEquals(await linesOf(ROWS), linesWith("column2"));
  assertEquals((await linesOf("2020,5\n2021,6\n", "--time column1")).length, 2);
  assertEquals(await linesOf(ROWS, "--columns at,v"), linesWith("v"));
  assertMatch((await readTable(ROWS)).plan, /no header. Give --columns/);
});

it("--skip passes over lines that look like a table, and rows keep their line numbers", async () => {
  const file = `${'a,"b\r\n'.repeat(80)}time,v\r\n${ROWS}x,3`;
  for (const size of [1, 7, 100_000]) {
    const { lines, faults } = await readTable(file, "--skip 80", size);
    assertEquals(lines.length, 2);
    assertMatch(faults[0], /^84: /);
  }
});

it("R's row names are a column without a name, but a cell too many is no such thing", async () => {
  assertEquals(await linesOf('"time","v"\n"a",2025-01-01,1\n"b",2025-01-02,2\n'), linesWith("v"));
  assertEquals(await linesOf('"v"\n"2025-01-01",1\n"2025-01-02",2\n', "--skip 0"), linesWith("v"));
  const { faults } = await readTable("s,v,time\na,1,5,2025-01-01\nb,2,5,2025-01-02\n");
  assertEquals(faults.length, 2);
});

it("a name that stands twice gets a number", async () => {
  assertEquals(await linesOf("time,v,v,v_2\n2025-01-01,1,2,3\n", "--type v_3=integer"), [
    "m v=1,v_3=2i,v_2=3 2025-01-01",
  ]);
});

it("the last columns may be empty in every row, or in the header", async () => {
  assertEquals(await linesOf(`time,v,note,flag\n${ROWS}`), linesWith("v"));
  assertEquals(await linesOf(`time,v,,,\n${ROWS.replaceAll("\n", ",7,8,9\n")}`), linesWith("v"));
  assertMatch((await readTable(`time,v,note\n${ROWS}2025-01-03,3,x\n`)).faults[0], /2 cells/);
});

it("a row past the limit names the limit, which a flag raises", async () => {
  const file = `time,v,s\n2025-01-01,1,${"x".repeat(3e6)}\n`;
  assertMatch(await doubtOf(file), /raise "maxRowLength"/);
  assertEquals(await linesOf(file, "--max-row-length 4000000 --type s=skip"), ["m v=1 2025-01-01"]);
});
