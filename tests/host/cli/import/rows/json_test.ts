import { assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { doubtOf, linesOf, readTable } from "../../../../support/import.ts";
import { range } from "../../../../support/rig.ts";

const RECORDS = [{ at: "2025-01-01", s: 'a}],"\\' }, { at: "2025-01-02", v: 2 }];

it("an array, and objects over several lines, read as NDJSON does, wherever the text is cut", async () => {
  const { lines } = await readTable(RECORDS.map((record) => JSON.stringify(record)).join("\n"));
  const spread = RECORDS.map((record) => JSON.stringify(record, null, 2)).join("\n");
  assertEquals(lines.length, 2);
  for (const file of [JSON.stringify(RECORDS), JSON.stringify(RECORDS, null, 2), spread]) {
    for (const size of [1, 5, 1000]) assertEquals((await readTable(file, "", size)).lines, lines);
  }
});

it("an element that is no record is handed back, and an array that is cut short is refused", async () => {
  const { lines, faults } = await readTable(JSON.stringify([RECORDS[0], 5, RECORDS[1], "x"]));
  assertEquals(lines.length, 2);
  assertEquals(faults.map((fault) => fault[0]), ["2", "4"]);
  assertMatch(await doubtOf(JSON.stringify(RECORDS).slice(0, -1)), /cut short after record 2/);
});

it("only one record of an array has to fit the limit", async () => {
  const file = JSON.stringify(range(100).map((v) => ({ time: 1_700_000_000 + v, v })));
  assertEquals((await readTable(file, "--max-row-length 40", 30)).lines.length, 100);
  assertMatch(
    await doubtOf(file, "--max-row-length 10"),
    /Record 1 has over 10 .*--max-row-length/,
  );
});

it("a log with a key fields is a plain object, and a point with a stray key is none", async () => {
  const log = '{"timestamp":"2025-01-01","level":"INFO","fields":{"message":"up","ms":3}}';
  assertEquals(await linesOf(log, "--tags level"), [
    'm,level=INFO fields.message="up",fields.ms=3 2025-01-01',
  ]);
  const { faults } = await readTable('{"measurement":"m","fields":{"v":1},"time":1700000000}');
  assertMatch(faults[0], /a Point has only/);
});

it("plain objects get the inference of a table", async () => {
  const file = '{"t":"2025-01-01","host":"a","v":1}\n{"t":"2025-01-01","host":"b","v":2}';
  assertMatch(await doubtOf(file), /--tags host/);
  assertMatch(await doubtOf('{"time":2024010100,"v":1}'), /--time-format %Y%m%d%H/);
  assertEquals(
    await linesOf('{"time":"2025-01-01","v":-1,"n":"5"}', "--null -1 --type n=integer"),
    [
      "m n=5i 2025-01-01",
    ],
  );
});
