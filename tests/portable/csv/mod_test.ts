import { assertEquals, assertMatch, assertRejects } from "@std/assert";
import { it } from "@std/testing/bdd";
import fc from "fast-check";
import { gzip } from "../../../src/base/gzip.ts";
import { CsvParseStream } from "../../../src/csv/mod.ts";
import { savedForms } from "../../support/files.ts";
import { bytes, collect, range, streamOf } from "../../support/rig.ts";

const read = async (chunks, options?) =>
  (await collect(streamOf(chunks).pipeThrough(new CsvParseStream(options)))).flat();

it("a CSV file as people save it reads like a clean one, or the cause is named", async () => {
  const rows = [{ id: "p1", hall: "Süd", flow: "12,5" }, { id: "p2", hall: "a;b", flow: "" }];
  const tables = [
    'id;hall;flow\np1;Süd;12,5\n;;\np2;"a;b";\n',
    'id,hall,flow,\np1, Süd ,"12,5",\np2,a;b,\n',
    "id\thall\tflow\np1\tSüd\t12,5\np2\ta;b\t",
  ];
  for (const [i, table] of tables.entries()) {
    for (const title of ["", 'Pumps "2025\n\n', i === 0 ? "sep=;\nPumps;;\n" : "Pumps\n"]) {
      const { sound, latin1 } = savedForms(title + table);
      for (const file of sound.filter((_, n) => n !== 3 || !/\t|sep=/.test(title + table))) {
        assertEquals(await read([file]), rows, JSON.stringify(file));
        if (file instanceof Uint8Array) {
          assertEquals(await read([...file].map((b) => Uint8Array.of(b))), rows);
        }
      }
      await assertRejects(() => read([latin1[0]]), SyntaxError, "Latin-1");
    }
  }
  await assertRejects(async () => read([await gzip(bytes(tables[0]))]), SyntaxError, "gzip");
});

it("wanted columns are found in any letter case, below any title, or the nearest header is shown", async () => {
  const file = "Report,2025,final\nPump ID,FLOW\np1,2\n";
  assertEquals(await read([file], { columns: ["pump_id", "flow"] }), [{
    pump_id: "p1",
    flow: "2",
  }]);
  await assertRejects(() => read([file], { columns: ["flow", "ts"] }), SyntaxError, '"ts". Line 2');
  await assertRejects(() => read(["a,a\n1,2"]), SyntaxError, '"a" twice');
});

it("a row that does not fit is handed back with its line, and one that is too long ends the stream", async () => {
  const rejected = [];
  const file = 'a,b\n"1\r\n1",2\n3\n4,5,6\n"7"x,8\n9,10,,\n"11,12\n13,14';
  assertEquals(await read([file], { onReject: (r) => rejected.push(r) }), [
    { a: "1\r\n1", b: "2" },
    { a: "9", b: "10" },
    { a: "13", b: "14" },
  ]);
  assertEquals(rejected.map(({ lineNumber, line }) => [lineNumber, line]), [
    [4, "3"],
    [5, "4,5,6"],
    [6, '"7"x,8'],
    [8, '"11,12'],
  ]);
  assertMatch(rejected[0].reason, /1 cells, and the header has 2/);
  await assertRejects(() => read([file]), SyntaxError, "Line 4");
  function* endless() {
    yield `a,b\n${"1,2\n".repeat(100)}"`;
    for (;;) yield "x".repeat(100);
  }
  await assertRejects(
    () => read(endless(), { maxRowLength: 50_000 }),
    SyntaxError,
    "Line 102: the row has over 50000",
  );
});

it("cutting a CSV file anywhere changes nothing", async () => {
  const body = fc.string({
    unit: fc.constantFrom(...'a1,,"\n\r é', '""', "\r\n"),
    maxLength: 40,
    size: "max",
  });
  const head = `x,y\n${"0,0\n".repeat(80)}`;
  const all = async (chunks) => {
    const rejected = [];
    return [await read([head, ...chunks], { onReject: (r) => rejected.push(r) }), rejected];
  };
  await fc.assert(
    fc.asyncProperty(
      body,
      async (text) =>
        assertEquals(await all(range(text.length).map((i) => text[i])), await all([text])),
    ),
    { seed: 5, numRuns: 150 },
  );
});
