// What the ClickHouse sink must do on an old server and on the modern engine alike.

import { assertEquals, assertMatch, assertRejects } from "@std/assert";
import { DeliveryError, memoryStore } from "../../mod.ts";
import { clickHouseSink } from "../../src/destinations/clickhouse/mod.ts";
import { create, insert, sql } from "./clickhouse.ts";
import { bytes, range } from "./rig.ts";

const R = String.raw;

/** For each type: values, with how the server prints them, or why they are handed back. */
const TYPES = {
  "Int8": [[-128, "-128"], [128, /range of Int8/], [1.5, /last digits/], [null, /is null/], [
    true,
    /takes/,
  ]],
  "UInt32": [[2 ** 32 - 1, "4294967295"], [-1, /range/]],
  "Int64": [[-(2 ** 53) + 1, "-9007199254740991"], [2n ** 63n - 1n, "9223372036854775807"], [
    2 ** 60,
    /bigint/,
  ]],
  "UInt64": [["18446744073709551615", "18446744073709551615"], [2n ** 64n, /range/]],
  "Float32": [[0.1, "0.1"], [16777217, /would hold 16777216/], [1e39, /too large/], [NaN, "nan"]],
  "Float64": [[0.1 + 0.2, "0.30000000000000004"], [-0, "-0"], [-Infinity, "-inf"], ["1", /number/]],
  "Decimal(9, 2)": [[-1.15, "-1.15"], ["9999999.99", "9999999.99"], [1.005, /last digits/], [
    1e7,
    /range/,
  ]],
  "Decimal128(20)": [["-1.00000000000000000001", "-1.00000000000000000001"]],
  "String": [["é😀\t", R`é😀\t`], ["é".repeat(64), "é".repeat(64)], [bytes("x"), "x"], [
    5,
    /string/,
  ], ["\ud800", /Unicode/]],
  "FixedString(2)": [["é", "é"], ["abc", /3 bytes/]],
  "Date": [["2024-02-29", "2024-02-29"], [new Date(1), /finer/], ["1969-12-31", /range/]],
  "DateTime": [[new Date(1.7e12), "2023-11-14 22:13:20"], [1.7e12 + 1, /finer/], [
    1743678000,
    /seconds/,
  ], [-1000, /range/]],
  "DateTime('Europe/Berlin')": [["2025-07-01 12:00:00", "2025-07-01 12:00:00"], [
    "2025-07-01T12:00Z",
    "2025-07-01 14:00:00",
  ]],
  [R`Enum8('a,\'=' = -1, 'b' = 2)`]: [["a,'=", R`a,\'=`], [2, "b"], ["c", /no such value/]],
  "Enum16('x' = 300)": [["x", "x"]],
  "UUID": [["00112233-4455-6677-8899-aabbccddeeff", "00112233-4455-6677-8899-aabbccddeeff"], [
    "x",
    /UUID/,
  ]],
  "Nullable(Int16)": [[null, R`\N`], [-2, "-2"]],
  "Array(Array(Nullable(UInt8)))": [[[[1, null], []], "[[1,NULL],[]]"], [[[256]], /an item of/], [
    "x",
    /array/,
  ]],
  "Tuple(Int8, String)": [[[1, "a"], "(1,'a')"], [[1], /array of 2/]],
};

/** Types whose default is not all zeros, alone and inside others. */
const OWN_DEFAULTS = [
  "Enum8('info' = 1, 'warn' = 2)",
  "Enum8('low' = -1, 'mid' = 0)",
  "Enum8('a' = 1, 'b' = 2) DEFAULT 'b'",
  "Nullable(Enum8('a' = 1))",
  "Array(Enum8('a' = 1))",
  "Tuple(String, Tuple(Enum16('a' = 300), Nullable(Int8)))",
  "Nested(e Enum8('a' = 1), i Int8)",
  "Enum8('a' = 1), w String DEFAULT toString(v)",
];

/** A `fetch` that lets the sink read the columns, and fails its inserts. */
const refusing = (url, init) =>
  url.includes("INSERT") ? Promise.resolve(new Response("", { status: 503 })) : fetch(url, init);

export function clickHouseContract(label, it, { get, moreTypes = {}, moreDefaults = [] }) {
  it(`${label}: a column of any type that a row omits is as after a plain INSERT`, async () => {
    const server = await get();
    const types = [...Object.keys({ ...TYPES, ...moreTypes }), ...OWN_DEFAULTS, ...moreDefaults];
    for (const type of types) {
      const table = await create(server, `v ${type}, s String`);
      await sql(server, `INSERT INTO ${table} (n, s) VALUES (1, 'x')`);
      await insert(server, table, [{ n: 1, s: "x" }]);
      const [plain, ...ours] = await sql(server, `SELECT * FROM ${table}`);
      assertEquals(ours, [plain], type);
    }
  });

  it(`${label}: rows that omit an enum get its default among others, also when they were held`, async () => {
    const server = await get();
    const table = await create(server, "a Enum8('x' = 1, 'y' = 2), s String, b Enum8('z' = 5)");
    const rows = [{ n: 1, s: "é" }, { n: 2, a: "y" }, { n: 3, a: "y", s: "", b: "z" }, { n: 4 }];
    const checkpoint = { store: memoryStore(), id: "a" };
    const down = { checkpoint, fetch: refusing, maxRetries: 0, retryDelayMs: 0 };
    await assertRejects(() => insert(server, table, [rows], down), DeliveryError, "4 records held");
    await insert(server, table, [], { checkpoint });
    assertEquals(
      await sql(server, `SELECT * FROM ${table} ORDER BY n`),
      ["1\tx\té\tz", "2\ty\t\tz", "3\ty\t\tz", "4\tx\t\tz"],
    );
  });

  it(`${label}: a row that fails in a view ends a pipe, and no row is stored twice`, async () => {
    const server = await get();
    const [table, copy] = [await create(server, "s String"), await create(server, "v UInt8")];
    const select = `SELECT n, toUInt8(s) AS v FROM ${table}`;
    await sql(server, `CREATE MATERIALIZED VIEW of_${table} TO ${copy} AS ${select}`);
    const rows = [{ n: 1, s: "1" }, { n: 2, s: "two" }];
    const error = await assertRejects(() => insert(server, table, [rows]), DeliveryError);
    assertEquals(error.undelivered.length, 2);
    assertEquals(await sql(server, `SELECT n FROM ${table} GROUP BY n HAVING count() > 1`), []);
  });

  it(`${label}: a bad row that has the words of an error is handed back, and no other`, async () => {
    const server = await get();
    const phrases = [
      ": (at row 1)\n",
      ": while pushing to view v",
      "Insertion status:",
      "Too many partitions for single INSERT",
      "\nCode: 241. DB::Exception: ",
    ];
    for (const words of phrases) {
      const table = await create(server, "s String, e Enum8('a' = 1) MATERIALIZED s");
      const cast = await insert(server, table, [[{ n: 1, s: "a" }, { n: 2, s: words }]]);
      const text = [{ n: 3, s: "a" }, { n: 4, [words]: 1 }].map((row) => JSON.stringify(row));
      const named = await insert(server, table, [text], { format: "JSONEachRow" });
      const rejected = [...cast.rejected, ...named.rejected].map(({ line }) => JSON.parse(line).n);
      assertEquals(rejected, [2, 4], words);
      assertEquals(await sql(server, `SELECT n FROM ${table} ORDER BY n`), ["1", "3"]);
    }
  });

  for (const [type, cases] of Object.entries({ ...TYPES, ...moreTypes })) {
    it(`${label}: ${type} is exact or handed back, also by way of undelivered`, async () => {
      const server = await get();
      const table = await create(server, `v ${type}`);
      const rows = cases.map(([v], n) => ({ n, v }));
      const { rejected } = await insert(server, table, [rows]);
      const reasons = cases.map(([, end]) => end).filter((end) => end instanceof RegExp);
      const printed = cases.map(([, end]) => end).filter((end) => typeof end === "string");
      assertEquals(await sql(server, `SELECT v FROM ${table} ORDER BY n`), printed);
      reasons.forEach((reason, i) => assertMatch(rejected[i].reason, reason));

      const fail = () => insert(server, table, [rows], { fetch: refusing, maxRetries: 0 });
      const { undelivered } = await assertRejects(fail, DeliveryError);
      const twin = await create(server, `v ${type}`);
      await insert(server, twin, [undelivered]);
      assertEquals(await sql(server, `SELECT v FROM ${twin} ORDER BY n`), printed);
    });
  }

  it(`${label}: a large gzipped insert arrives whole`, async () => {
    const server = await get();
    const table = await create(server, "s String");
    const rows = range(20_000).map((n) => ({ n, s: `row ${n * 7919 % 10_007}` }));
    await insert(server, table, [rows], { compression: "gzip" });
    assertEquals(await sql(server, `SELECT s FROM ${table} ORDER BY n`), rows.map(({ s }) => s));
  });

  it(`${label}: what a row leaves out takes its default, and what it adds is refused`, async () => {
    const server = await get();
    const table = await create(
      server,
      "`a ``b` Int8 DEFAULT n + 5, s String, m Int8 MATERIALIZED 1".replace("``", "\\`"),
    );
    const rows = [
      { n: 1 },
      { s: "x", n: 2, "a `b": 0 },
      { n: 3, s: "y", z: undefined },
      { n: 4, S: "" },
      { n: 5, m: 1 },
      {},
    ];
    const { rejected } = await insert(server, table, [rows]);
    assertEquals(await sql(server, `SELECT * FROM ${table} ORDER BY n`), [
      "1\t6\t",
      "2\t0\tx",
      "3\t8\ty",
    ]);
    assertEquals(rejected.map(({ record }) => record), rows.slice(3));
    assertMatch(rejected[0].reason, /"S".*Did you mean "s"/);
  });

  it(`${label}: text passes through, and a row that the server names comes back alone`, async () => {
    const server = await get();
    const formats = {
      CSV: (n, v) => `${n},"a\n""b",${v}`,
      TSV: (n, v) => `${n}\ta\\n"b\t${v}`,
      JSONEachRow: (n, v) => `{"n":${n},"s":"a\\n\\"b","v":${JSON.stringify(v)}}`,
    };
    for (const [format, row] of Object.entries(formats)) {
      const table = await create(server, "s String, v Int32");
      const rows = range(200).map((n) => row(n, n === 77 ? "x" : n));
      const file = bytes(`\ufeff${rows.slice(50).join("\r\n")}`);
      const chunks = [
        rows.slice(0, 25),
        rows.slice(25, 50).join("\n"),
        file.slice(0, 333),
        file.slice(333),
      ];
      const { rejected, metrics } = await insert(server, table, chunks, { format });
      assertEquals([rejected.map(({ line }) => line), metrics.requests], [[rows[77]], 2], format);
      assertEquals(await sql(server, `SELECT count(), min(s), max(s) FROM ${table}`), [
        R`199	a\n"b	a\n"b`,
      ]);
    }
  });

  it(`${label}: a missing table is an error, and an unknown type only if a row names it`, async () => {
    const server = await get();
    const error = await assertRejects(
      () => insert(server, "no'such", [{ n: 1n }]),
      DeliveryError,
      "no table",
    );
    assertEquals(error.undelivered, ['{"n":"1"}']);
    const table = await create(server, "u AggregateFunction(uniq, UInt8)");
    const { rejected } = await insert(server, table, [{ n: 1 }, { n: 2, u: 1 }]);
    assertMatch(rejected[0].reason, /"u" is AggregateFunction/);
    assertEquals(await sql(server, `SELECT n FROM ${table}`), ["1"]);
  });

  it(`${label}: a column that is added under a running sink is written`, async () => {
    const server = await get();
    const table = await create(server, "a Int8");
    const [rejected, errors] = [[], []];
    const sink = clickHouseSink({
      url: server.url,
      table,
      onReject: ({ record }) => rejected.push(record.n),
      onError: (error) => errors.push(error),
    });
    const writer = sink.getWriter();
    await sink.send({ n: 0 });
    const ways = { piped: (rows) => writer.write(rows), added: sink.add, sent: sink.send };
    for (const [i, [name, give]] of Object.entries(ways).entries()) {
      // This row is in the open batch when the layout changes.
      sink.add({ n: 10 * i + 1, a: 1 });
      await sql(server, `ALTER TABLE ${table} ADD COLUMN ${name} Int8 AFTER n`);
      await give([{ n: 10 * i + 2, [name]: 2 }, { n: 10 * i + 3, [`no ${name}`]: 3 }]);
      await sink.flush();
    }
    await writer.close();
    assertEquals([rejected, errors], [[3, 13, 23], []]);
    assertEquals(
      await sql(server, `SELECT n, a, piped, added, sent FROM ${table} WHERE n > 0 ORDER BY n`),
      ["1 1 0 0 0", "2 0 2 0 0", "11 1 0 0 0", "12 0 0 2 0", "21 1 0 0 0", "22 0 0 0 2"]
        .map((row) => row.replaceAll(" ", "\t")),
    );
  });

  it(`${label}: a type that changes under a running sink is an error, and never garbage`, async () => {
    const server = await get();
    const table = await create(server, "v Int32");
    const sink = clickHouseSink({ url: server.url, table });
    const writer = sink.getWriter();
    await writer.write({ n: 1, v: 42 }).then(sink.flush);
    await sql(server, `ALTER TABLE ${table} MODIFY COLUMN v Float32`);
    await writer.write({ n: 2, v: 42 });
    await insert(
      server,
      table,
      (await assertRejects(() => writer.close(), DeliveryError, "now Float32")).undelivered,
    );
    assertEquals(await sql(server, `SELECT v FROM ${table}`), ["42", "42"]);
  });

  it(`${label}: any row's fault hands that row back, and JSON text keeps its digits`, async () => {
    const server = await get();
    const table = await create(server, "s FixedString(2), d Decimal(38, 9)");
    const { rejected } = await insert(server, table, ["1,ab,1\n2,abcd,1\n3,ab,1"], {
      format: "CSV",
    });
    await insert(server, table, ['{"n":4,"d":1234567890.123456789}']);
    assertEquals(rejected.map(({ line }) => line), ["2,abcd,1"]);
    assertEquals(await sql(server, `SELECT count(), max(d) FROM ${table}`), [
      "3\t1234567890.123456789",
    ]);
  });

  it(`${label}: held rows are sent by the next start, unless a type has changed`, async () => {
    const server = await get();
    const table = await create(server, "v Int8");
    const checkpoint = { store: memoryStore(), id: "a" };
    const fail = () =>
      insert(server, table, [{ n: 1, v: 2 }], {
        checkpoint,
        fetch: refusing,
        maxRetries: 0,
        retryDelayMs: 0,
      });
    await assertRejects(fail, DeliveryError, "1 record held");
    await sql(server, `ALTER TABLE ${table} MODIFY COLUMN v Int32`);
    await assertRejects(
      () => insert(server, table, [], { checkpoint }),
      DeliveryError,
      "change it back",
    );
    await sql(server, `ALTER TABLE ${table} MODIFY COLUMN v Int8`);
    await insert(server, table, [], { checkpoint });
    assertEquals(await sql(server, `SELECT * FROM ${table}`), ["1\t2"]);
  });
}
