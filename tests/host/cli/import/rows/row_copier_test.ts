// The copier must make the same bytes and faults as the general path, wherever a file is cut.

import { assert, assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import fc from "fast-check";
import { csvRows } from "../../../../../src/cli/import/rows/csv.ts";
import { encodeRows, recentRows } from "../../../../../src/cli/import/rows/source.ts";
import { contextFor } from "../../../../support/import.ts";
import { text } from "../../../../support/rig.ts";

/** What becomes of a file in `pieces`. The copier gets none of the piece that ends the sample. */
async function read(pieces, flags) {
  const result = { lines: "", faults: [], rows: [] };
  let copied = 0;
  async function* counted(groups) {
    for await (const rows of groups) {
      for (const { count = 0 } of rows) copied += count;
      yield rows;
    }
  }
  const recent = recentRows();
  const onFault = ({ line, text }, reason) => result.faults.push(`${line}: ${text}: ${reason}`);
  const groups = counted(csvRows(pieces, await contextFor(flags)));
  for await (const bytes of encodeRows(groups, onFault, recent)) result.lines += text(bytes);
  result.rows = result.lines.split("\n").map((_, i) => recent.get(i + 1)?.text);
  return { result, copied };
}

/** Each column has the cell that the sample repeats, and then cells that are good, odd or bad. */
const columnsWith = (mark) => ({
  time: ["2025-01-01T00:00:00Z", [
    ...["2025-01-01T00:00:01.5Z", "2025-01-01 00:00:00.000000007", "2025-01-02", "1970-01-01"],
    ...["1969-12-31", "2263-01-01", "soon"],
  ]],
  site: ["a", ["b c", "a=b,c", "é", "北京", "😀", "[a,b]", "a\\b", "\u00a0a", "x".repeat(200)]],
  kind: ["m", ["n", "n o", "a/b", "#a"]],
  v: [
    `1${mark}5`,
    [
      ...["0", "-0", "-0.0", "7", "100", "10.0", "1.50", "-2.25", "0.5", "0.000001", "0.0000001"],
      ...[
        "0.000000001",
        "123456789012345",
        "1234567890123456",
        "0.10000000000000001",
        "007",
        "00.5",
      ],
      ...["24.72135933271781", ".5", "5.", "-.5", "-", "1-2", "1.2.3", "+1", "1e3", "NA", "1,234"],
    ].map((cell) => mark === "." ? cell : cell.replace(/[.,]/g, (c) => c === "." ? "," : ".")),
  ],
  2020: ["3", ["4", "1.5", "1,5", "1.500", "9007199254740993"]],
  note: ["word", ['say "so"', 'a"b', "two\nlines", "a\rb", "a;b", " a", "None", "\ufffd", "\0"]],
  ok: ["true", ["no", "maybe"]],
  late: ["", ["1", "text"]],
});

const FLAGS = [
  "--tags site,kind",
  "--tags site --measurement-from kind --lossy coerce",
  "--tags site --type 2020=integer,note=skip,kind=string --time-zone +02:00",
  "--tags site,time --time none --max-row-length 400",
];

/** Mostly the usual cell, so that good rows follow each other. */
function cellOf([usual, others], delimiter) {
  const value = fc.oneof(
    { arbitrary: fc.constant(usual), weight: others.length > 20 ? 4 : 50 },
    { arbitrary: fc.constantFrom(...others), weight: 4 },
    fc.constant(""),
  );
  return fc.tuple(value, fc.nat(200)).map(([cell, style]) => {
    const isQuoted = style > 195 ||
      (style > 0 && (cell.includes(delimiter) || cell.includes("\n")));
    return isQuoted ? `"${cell.replaceAll('"', '""')}"` : cell;
  });
}

const file = fc.record({
  dialect: fc.constantFrom([",", "."], [";", ","], ["\t", "."]),
  lineEnd: fc.constantFrom("\n", "\r\n"),
}).chain(({ dialect: [delimiter, mark], lineEnd }) => {
  const columns = Object.entries(columnsWith(mark)).reverse();
  const toLine = (cells) => cells.join(delimiter) + lineEnd;
  const usual = toLine(columns.map(([, [cell]]) => cell));
  const row = fc.tuple(
    fc.tuple(...columns.map(([, cells]) => cellOf(cells, delimiter))),
    fc.nat(60),
  )
    .map(([cells, shape]) => toLine([cells.slice(1), [...cells, "x"], []][shape] ?? cells));
  return fc.record({
    sample: fc.constant(toLine(columns.map(([name]) => name)) + usual.repeat(1001)),
    rest: fc.array(row, { minLength: 400, maxLength: 400 }).map((rows) => rows.join("")),
  });
});

it("copied rows become the same bytes and faults as those of the general path", async () => {
  let allCopied = 0;
  const property = fc.asyncProperty(
    file,
    fc.constantFrom(...FLAGS),
    fc.integer({ min: 150, max: 400 }),
    async ({ sample, rest }, flags, size) => {
      const pieces = rest.match(new RegExp(`[^]{1,${size}}`, "gu"));
      const general = await read([sample + rest], `${flags} --same-time nudge`);
      const fast = await read([sample, ...pieces], `${flags} --same-time nudge`);
      assertEquals(general.copied, 0);
      assertEquals(fast.result, general.result);
      allCopied += fast.copied;
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 24, unbiased: true, endOnFailure: true });
  assert(allCopied > 2000, `only ${allCopied} rows were copied`);
});

it("the copier takes every plain row but the first of a piece, and goes on after a bad one", async () => {
  const rows = (count) => '2025-01-01,"a b",1.50,\r\n'.repeat(count);
  const pieces = [`time,site,v,w\r\n${rows(1001)}`, `${rows(10)}bad\r\n${rows(10)}`];
  const { result, copied } = await read(pieces, "--tags site");
  assertEquals(copied, 19);
  assertEquals(result.faults.map((fault) => fault.split(":")[0]), ["1013"]);
  assertEquals(result.lines.split("\n").at(-2), "m,site=a\\ b v=1.5 1735689600000000000");
});

it("rows in the hour that repeats keep their order, which the copier could not see", async () => {
  const sample = `time,v\n${"2025-10-26 01:00,1\n".repeat(1001)}`;
  const rowsAt = (...clocks) => clocks.map((clock) => `2025-10-26 ${clock},1\n`).join("");
  const pieces = [
    rowsAt("01:00", "01:30", "02:00", "02:30", "02:00"),
    rowsAt("02:30", "03:00", "03:30"),
  ];
  const { result } = await read([sample, ...pieces], "--time-zone Europe/Berlin");
  const times = result.lines.trim().split("\n").slice(-7).map((line) => line.slice(6, -9) / 1800);
  assertEquals(result.faults, []);
  assertEquals(times.map((time) => time - times[0]), [0, 1, 2, 3, 4, 5, 6]);
});
