import { assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { doubtOf, linesOf, readTable } from "../../../../support/import.ts";
import { range } from "../../../../support/rig.ts";

const STOCKS =
  "symbol,date,price\nA,2025-01-01,1.5\nB,2025-01-01,2.5\nA,2025-01-02,3\nB,2025-01-02,4\n";

it("rows that would overwrite each other stop the import, which suggests the tag", async () => {
  assertMatch(
    await doubtOf(STOCKS),
    /^2 rows of the first 4 .*Give --tags symbol\. .*--type symbol=string$/,
  );
});

it("a tag, a type or nudging says what is meant", async () => {
  for (const flags of ["--tags symbol", "--type symbol=string", "--same-time nudge"]) {
    assertEquals((await linesOf(STOCKS, flags)).length, 4, flags);
  }
});

it("it suggests as many columns as it takes, ids among them, and no measured value", async () => {
  const rows = range(24).map((i) => `2025-01-0${1 + i % 3},${"ab"[i / 3 & 1]},${i / 6 | 0},${i}\n`);
  assertMatch(await doubtOf(`time,site,id,v\n${rows.join("")}`), /--tags id,site\./);
  assertEquals((await linesOf("time,v,w\n2025-01-01,1,1\n2025-01-01,2,3\n")).length, 2);
});

it("a column of clock times is suggested as part of the time", async () => {
  const file = "day,at,v\n2025-01-01,10:00,1\n2025-01-01,11:00,2\n";
  assertMatch(await doubtOf(file), /Give --time day,at\./);
});

it("rows that only add fields to a point overwrite nothing", async () => {
  assertEquals((await linesOf("time,a,s\n2025-01-01,1,\n2025-01-01,,x\n")).length, 2);
});

it("where no column tells the rows apart, the plan says how many would be overwritten", async () => {
  const { plan } = await readTable("time,v\n2025-01-01,1.5\n2025-01-01,2.5\n");
  assertMatch(plan, /1 row of the first 2 would overwrite.*--same-time nudge/);
});
