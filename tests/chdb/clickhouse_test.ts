import { assert, assertEquals } from "@std/assert";
import * as CODES from "../../src/destinations/clickhouse/error_codes.ts";
import { create, insert, sql } from "../support/clickhouse.ts";
import { clickHouseContract } from "../support/clickhouse_contract.ts";
import { needs, shared } from "../support/gates.ts";
import { gate } from "../support/http.ts";
import { BINARIES, startChdb } from "../support/processes.ts";
import { range } from "../support/rig.ts";

const it = needs(BINARIES.chdb, "npm install in tests/support/chdb");
const get = shared(startChdb);
const R = String.raw;

const MODERN_TYPES = {
  "Int128": [[-5, "-5"], [-(2n ** 127n), `${-(2n ** 127n)}`]],
  "UInt256": [[2n ** 256n - 1n, `${2n ** 256n - 1n}`], [-1n, /range/]],
  "Decimal256(40)": [[`1.${"1".repeat(40)}`, `1.${"1".repeat(40)}`], [1.5, "1.5"]],
  "Bool": [[true, "true"], [1, /true or false/]],
  "Date32": [["1900-01-01", "1900-01-01"], ["2300-01-01", /range/]],
  "DateTime64(3, 'UTC')": [[-1, "1969-12-31 23:59:59.999"], [1n, /finer/]],
  "DateTime64(9, 'UTC')": [["2023-11-14T22:13:20.123456789Z", "2023-11-14 22:13:20.123456789"], [
    1.7e12,
    "2023-11-14 22:13:20.000000000",
  ]],
  "Time": [["-100:30:05", "-100:30:05"], [1000, "00:00:01"], ["1000:00:00", /range/]],
  "Time64(6)": [["12:00:00.000001", "12:00:00.000001"], ["12:00", /12:30:00/]],
  "IPv4": [["10.0.0.255", "10.0.0.255"], ["10.0.0.256", /IPv4/]],
  "IPv6": [["2001:db8::1", "2001:db8::1"], ["::", "::"], ["1.2.3.4", "::ffff:1.2.3.4"], [
    ":::",
    /IPv6/,
  ]],
  "JSON": [
    [{ a: { b: 2n ** 60n }, s: "x" }, '{"a":{"b":1152921504606846976},"s":"x"}'],
    [{ t: "2020-01-01T10:00:00+02:00" }, '{"t":"2020-01-01T10:00:00+02:00"}'],
    [[1], /JSON object/],
    [{ a: NaN }, /NaN/],
  ],
  "LowCardinality(Nullable(String))": [["a", "a"], [null, R`\N`]],
  "Map(UInt8, String)": [[{ 1: "a" }, "{1:'a'}"], [new Map([[2, "b"]]), "{2:'b'}"], [
    { x: "a" },
    /UInt8/,
  ]],
  "Tuple(a Int8, `b c` Nullable(String))": [[{ a: 1, "b c": "x" }, "(1,'x')"], [
    { a: 1, z: 1 },
    /with a, b c/,
  ]],
  "Variant(String, UInt16, Date, Array(Int8))": [["5", "5"], [300, "300"], [[1], "[1]"], [
    null,
    R`\N`,
  ], [true, /none of/]],
  "Variant(DateTime64(3), Float64)": [[21, "21"]],
  "SimpleAggregateFunction(max, Int32)": [[7, "7"]],
};

clickHouseContract("chdb", it, {
  get,
  moreTypes: MODERN_TYPES,
  moreDefaults: [
    "Date32 DEFAULT '2020-01-01'",
    "Nullable(Date32)",
    "Map(String, Date32)",
    "Variant(Date32, String)",
    "SimpleAggregateFunction(max, Date32)",
    "Tuple(d Date32, l LowCardinality(String), m Map(String, Int8), x Variant(Int8, String), j JSON)",
    "Enum8('JSON' = 1) EPHEMERAL, w String DEFAULT toString(v)",
  ],
});

it("chdb: with lost answers and a refused row, every other row is there once", async () => {
  const server = await get();
  const table = await create(
    server,
    "CONSTRAINT c CHECK n != 13",
    "SETTINGS non_replicated_deduplication_window = 1000",
  );
  const proxy = await gate(server.url, () => proxy.writes % 3 === 1);
  const rows = range(200).map((i) => ({ n: i < 100 ? i : 100 }));
  const options = { batchSize: 10, adaptive: false, retryDelayMs: 0, maxRetries: 20 };
  const { rejected } = await insert(proxy, table, [rows], options).finally(proxy.stop);
  assert(proxy.lost > 5);
  assertEquals(rejected.map(({ line }) => line), ['{"n":13}']);
  assertEquals(await sql(server, `SELECT count(), uniqExact(n) FROM ${table}`), ["199\t100"]);
});

it("chdb: a batch over too many partitions is split", async () => {
  const server = await get();
  await sql(server, "CREATE TABLE days (n UInt32) ENGINE = MergeTree PARTITION BY n ORDER BY n");
  await insert(server, "days", [range(120).map((n) => ({ n }))]);
  assertEquals(await sql(server, "SELECT count() FROM days"), ["120"]);
});

it("chdb: a view gets the rows of a retried insert once, under the settings of 26.1", async () => {
  const server = await get();
  const window = "SETTINGS non_replicated_deduplication_window = 1000";
  const [table, copy] = [
    await create(server, "v Int8", window),
    await create(server, "v Int8", window),
  ];
  await sql(server, `CREATE MATERIALIZED VIEW copying TO ${copy} AS SELECT * FROM ${table}`);
  const proxy = await gate(server.url, () => proxy.writes === 1);
  const older = (url, init) => fetch(url.replace("?", "?compatibility=26.1&"), init);
  await insert(proxy, table, [{ n: 1 }], { retryDelayMs: 0, fetch: older }).finally(proxy.stop);
  assertEquals([proxy.lost, await sql(server, `SELECT count() FROM ${copy}`)], [1, ["1"]]);
});

it("chdb: each error code in the sink's table has the engine's name", async () => {
  const names = Object.assign({}, ...Object.values(CODES));
  const query = `SELECT errorCodeToName(arrayJoin([${Object.keys(names)}]))`;
  assertEquals(await sql(await get(), query), Object.values(names));
});

it("chdb: a row that fails the cast of a MATERIALIZED column is handed back", async () => {
  const server = await get();
  const table = await create(server, "v Int32, small UInt8 MATERIALIZED accurateCast(v, 'UInt8')");
  const { rejected } = await insert(server, table, [[1, 300, 3].map((v, n) => ({ n, v }))]);
  assertEquals(rejected.map(({ line }) => line), ['{"n":1,"v":300}']);
  assertEquals(await sql(server, `SELECT small FROM ${table} ORDER BY n`), ["1", "3"]);
});
