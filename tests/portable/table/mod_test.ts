import { assert, assertEquals, assertMatch, assertThrows } from "@std/assert";
import { it } from "@std/testing/bdd";
import fc from "fast-check";
import { tableSink } from "../../../src/table/mod.ts";
import { savedForms } from "../../support/files.ts";
import { assertLedger, scripted, streamOf } from "../../support/rig.ts";

const ddl = (columns, more = "") =>
  `CREATE TABLE t (${columns}) WITH ('connector' = 'opengemini', 'database' = 'db'${more})`;
const TIMED = ", 'timestamp-field' = 'ts'";

async function load(statement, rows, options = {}) {
  const { fetch, stored, requests } = scripted();
  const reasons = [];
  const sink = tableSink(statement, {
    fetch,
    compression: "none",
    onReject: (r) => reasons.push(r.reason),
    ...options,
  });
  await streamOf([rows]).pipeTo(sink);
  return { sink, stored, reasons, requests };
}

/** What each value becomes in a column of `type`: its text in the line, or why it is handed back. */
async function assertColumn(type, cases, options?) {
  for (const [v, expected] of cases) {
    const { stored, reasons } = await load(
      ddl(`v ${type}, ts INT`, TIMED),
      [{ v, ts: 0 }],
      options,
    );
    if (expected instanceof RegExp) assertMatch(reasons[0] ?? stored[0], expected);
    else assertEquals(stored, [`t v=${expected} 0`], reasons[0]);
  }
}

it("Flink's syntax is read as people write it", async () => {
  const statement = `-- pumps
    create temporary table if not exists cat.\`my db\`.\`pump \`\`s\` ( /* the key,
      and more */ \`id\` varchar(10) not null comment 'it''s; (',
      "Flow" Double Precision, ts timestamp(3) with local time zone, extra map<string, row<a int>>,
      watermark for ts as ts - interval '5' second, constraint pk primary key (id) not enforced,
    ) comment 'x' with (
      'connector'='opengemini', 'HOST'='h', 'port'='9', 'database'='db', 'tag-fields'=' id ',
      'field-fields'='Flow', 'timestamp-field'='ts', 'flush-interval'='1 min', 'batch-size'='7',
      'request-timeout'='10 s', 'converter.type'='point', 'sink.parallelism'='2');`;
  const row = { id: "a", Flow: 1, ts: new Date(1), extra: {}, other: 5 };
  const { stored, requests, sink } = await load(statement, [row], { database: "mine" });
  assertEquals([stored, requests[0].url], [
    ["pump\\ `s,id=a Flow=1 1000000"],
    "http://h:9/write?db=mine",
  ]);
  assertEquals([sink.metrics().dynamicBatchSize, sink.columns.map(({ name }) => name)], [7, [
    "id",
    "Flow",
    "ts",
  ]]);
});

it("what cannot be honoured throws with line and column, and the nearest right name", () => {
  const cases = [
    [ddl("a INT,\n  b AS a + 1"), /^Line 2, column 3: "b" is a computed column/],
    [ddl("a INT, b ARRAY<INT>"), /^Line 1, column 26: "b" is of type ARRAY/],
    [ddl("a INT ARRAY"), /type ARRAY/],
    [ddl("a INT METADATA"), /metadata/],
    [ddl("a STRNG"), /"STRING"/],
    [ddl("a INT, a INT"), /twice/],
    [ddl("a INT, `time` INT"), /column 24: .*"time"/],
    [ddl("hall STRING, a INT", ", 'tag-fields' = 'hal'"), /no column "hal". Did you mean "hall"/],
    [ddl("a INT", ", 'tag-fields' = 'a'"), /no column is left/],
    [ddl("a INT, WATERMARK FOR b AS b"), /no column "b"/],
    [ddl("a INT", ", 'batchsize' = '1'"), /"batch-size"/],
    [ddl("a INT", ", 'flush-interval' = '1 sek'"), /"1 sek"/],
    [ddl("a INT", ", 'source-precision' = 'sec'"), /"ns" or/],
    [ddl("a INT", ", 'password' = hunter2"), /single quotes/],
    [ddl("a INT", ", 'password' = 'a'hunter2'"), /never closed/],
    [ddl("a INT").replace("opengemini", "kafka"), /must be opengemini/],
    [`${ddl("a INT")}; SELECT 1`, /one statement/],
  ];
  for (const [statement, pattern] of cases) {
    const { message } = assertThrows(() => tableSink(statement), SyntaxError);
    assertMatch(message, /^Line \d+, column \d+: /);
    assertMatch(message, pattern);
    assert(!message.includes("hunter2"));
  }
  assertThrows(
    () => tableSink(ddl("a INT"), { timeZone: "Mars/Olympus" }),
    TypeError,
    '"timeZone"',
  );
});

it("values are converted by their column's type, and never guessed", async () => {
  await assertColumn("TINYINT", [
    [-128, "-128i"],
    [" 7 ", "7i"],
    ["7.0", "7i"],
    [128, /-128 to 127/],
    [1.5, /whole/],
    [true, /plain number/],
  ]);
  await assertColumn("INT", [["1,234", /comma/], ["1.000", /thousands/], ["0x10", /plain number/], [
    2n ** 31n,
    /INT holds/,
  ]]);
  await assertColumn("BIGINT", [["1152921504606846976", "1152921504606846976i"], [
    "9007199254740993",
    /would store/,
  ], [9007199254740993000, /past 2\^53 a number has lost digits/]]);
  await assertColumn("DOUBLE", [["1.5e3", "1500"], [2, "2"], ["1,5", /comma/], [
    "NaN",
    /plain number/,
  ]]);
  await assertColumn("DECIMAL(38, 20)", [["0.10", "0.1"], [
    "0.12345678901234567891",
    /a float would hold/,
  ]]);
  await assertColumn("DECIMAL", [["0.10000000000000000001", "0.1"]], { lossy: "coerce" });
  await assertColumn("BOOLEAN", [["TRUE", "true"], [0, "false"], ["maybe", /true or false/]]);
  await assertColumn("CHAR(3)", [[" a", '" a"'], [5, '"5"'], ["S\ufffdd", /Latin-1/], [
    {},
    /not text/,
  ]]);
  await assertColumn("TIMESTAMP(9)", [
    [new Date(1), '"1970-01-01T00:00:00.001Z"'],
    ["2025-04-03 10:00:00.123456789", '"2025-04-03T10:00:00.123456789Z"'],
    ["03/04/2025", /day or the month/],
    ["20250403", /may be a date/],
  ]);
  await assertColumn("TIMESTAMP_LTZ", [
    ["2025-07-01 12:00", '"2025-07-01T10:00:00.000Z"'],
    ["2025-10-26 03:30", '"2025-10-26T02:30:00.000Z"'],
    ["2025-07-01 12:00Z", '"2025-07-01T12:00:00.000Z"'],
    ["2025-03-30 02:30", /skip it/],
    ["2025-10-26 02:30", /twice/],
  ], { timeZone: "Europe/Berlin" });
  await assertColumn("TIMESTAMP", [["2025-07-01 12:00", '"2025-07-01T17:30:00.000Z"']], {
    timeZone: "-05:30",
  });
});

it("source-precision is the unit of numbers, bigints and digits", async () => {
  const rows = [2, 2n, "2"].map((ts) => ({ v: 1, ts }));
  for (const [more, ns] of [["", "2000000"], [", 'source-precision' = 'm'", "120000000000"]]) {
    assertEquals(
      (await load(ddl("v INT, ts BIGINT", TIMED + more), rows)).stored,
      rows.map(() => `t v=1i ${ns}`),
    );
  }
});

it("an empty cell is null, and a null is left out unless it may not be", async () => {
  const rows = [{ a: 1, b: "", ts: 0 }];
  assertEquals((await load(ddl("a INT, b INT, ts INT", TIMED), rows)).stored, ["t a=1i 0"]);
  assertMatch((await load(ddl("a INT, b INT NOT NULL"), rows)).reasons[0], /"b" is null/);
  assertMatch(
    (await load(ddl("a INT, b INT", ", 'ignore-null-values' = 'false'"), rows)).reasons[0],
    /"b" is null/,
  );
});

it("a changelog is written in order, and its retractions are skipped", async () => {
  const rows = ["INSERT", "UPDATE_BEFORE", "+U", "-D", "UPSERT"].map((kind, v) => ({
    kind,
    v,
    ts: 1,
  }));
  const { sink, requests } = await load(ddl("v INT, ts INT", TIMED), rows, {
    rowKind: (row) => row.kind,
  });
  assertEquals(requests.map(({ lines }) => lines), [["t v=0i 1000000"], ["t v=2i 1000000"]]);
  assertLedger(sink, { written: 2, skipped: 2, rejected: 1 });
});

it("a DDL file as people save it reads like a clean one, or names the cause", async () => {
  const { sound, latin1 } = savedForms(ddl("\nMenge_ü INT, -- a\nts INT\n", TIMED));
  for (const file of sound) {
    assertEquals((await load(file, [{ Menge_ü: 1, ts: 0 }])).stored, ["t Menge_ü=1i 0"]);
  }
  for (const file of latin1) assertThrows(() => tableSink(file), SyntaxError, "Latin-1");
});

it("any change to a statement gives a sink or an error with a place", () => {
  const words = ddl(
    "a INT NOT NULL, `b` DECIMAL(5, 2), ts TIMESTAMP(3), WATERMARK FOR ts AS (ts)",
    TIMED,
  ).split(/\b/);
  const edit = fc.tuple(
    fc.nat(words.length),
    fc.nat(2),
    fc.constantFrom(...words, ..."'`<>(),;\n", "/*", "--", ""),
  );
  fc.assert(
    fc.property(fc.array(edit, { maxLength: 3 }), (edits) => {
      const changed = [...words];
      for (const args of edits) changed.splice(...args);
      try {
        return tableSink(changed.join("")) instanceof WritableStream;
      } catch (error) {
        assertMatch(error.message, /^Line \d+, column \d+: /);
      }
    }),
    { seed: 5, numRuns: 3000 },
  );
});

it("a row whose key is a near miss of a column is handed back, with both names", async () => {
  const statement = ddl(
    "device_id STRING, v INT, w INT, ts BIGINT",
    `${TIMED}, 'tag-fields' = 'device_id'`,
  );
  const near = ["\ufeffdevice_id", "DEVICE_ID", "deviceId", " device id"];
  const rows = [...near.map((key) => ({ [key]: "a", v: 1, ts: 1 })), {
    device_id: "a",
    v: 1,
    TS: 1,
  }];
  const sound = [{ device_id: null, deviceId: "a", v: 2, ts: 2 }, { other: "a", v: 3, ts: 3 }];
  const { stored, reasons } = await load(statement, [...rows, ...sound]);
  assertEquals(stored, ["t v=2i 2000000", "t v=3i 3000000"]);
  [
    /but it has "\\u\{feff\}device_id"/,
    /no "device_id", but it has "DEVICE_ID"/,
    /"deviceId"/,
    /" device id"/,
    /no "ts", but it has "TS"/,
  ]
    .forEach((reason, i) => assertMatch(reasons[i], reason));
});

it("a row that would overwrite one with another primary key is handed back, with the mend", async () => {
  const rows = [["a", 1], ["b", "1"], ["c", 1], ["a", 1], ["b", 2]].map(([id, ts], v) => ({
    id,
    v,
    ts,
  }));
  for (
    const key of [
      "id STRING, v INT, ts BIGINT, PRIMARY KEY (id, ts) NOT ENFORCED",
      "id STRING PRIMARY KEY NOT ENFORCED, v INT, ts BIGINT",
    ]
  ) {
    const { stored, reasons } = await load(ddl(key, TIMED), rows);
    assertEquals(stored, [
      't id="a",v=0i 1000000',
      't id="a",v=3i 1000000',
      't id="b",v=4i 2000000',
    ]);
    assertMatch(reasons[1], /"id" is "a", and would overwrite it. Add id to 'tag-fields'/);
    assertEquals((await load(ddl(key, `${TIMED}, 'tag-fields' = 'id'`), rows)).reasons, []);
  }
});

it("a DATE is a time, a tag or a field, and a year-first date may have slashes", async () => {
  const statement = ddl("d DATE, v DATE, ts DATE", `${TIMED}, 'tag-fields' = 'd'`);
  const row = { d: "2015/1/2", v: new Date("2015-01-03"), ts: "1970-01-02" };
  const { stored, reasons } = await load(statement, [row, { ...row, v: new Date(1) }, {
    ...row,
    ts: 5,
  }]);
  assertEquals([stored, reasons.length], [['t,d=2015-01-02 v="2015-01-03" 86400000000000'], 2]);
  await assertColumn("TIMESTAMP", [
    ["2015/01/01 01:00:00", '"2015-01-01T01:00:00.000Z"'],
    ["2015/1/31 1:05", '"2015-01-31T01:05:00.000Z"'],
    ["2015/31/01", /not a time/],
  ]);
});
