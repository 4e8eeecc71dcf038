// What the sink must do on openGemini's other set-ups. It runs on the real server and on its double.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { openGeminiSink } from "../../mod.ts";
import { eventually, query, readBack } from "./influxql.ts";
import { assertLedger, range, streamOf } from "./rig.ts";

/** Pipes `chunks` to `database`, and gives what was handed back, and the path of each request. */
export async function writeTo(server, database, chunks, options = {}) {
  const [rejected, paths] = [[], []];
  const sink = openGeminiSink({
    url: server.url,
    database,
    onReject: (rejection) => rejected.push(rejection),
    fetch: (url, init) => (paths.push(new URL(url).pathname), (server.fetch ?? fetch)(url, init)),
    ...options,
  });
  await streamOf(chunks).pipeTo(sink);
  return { sink, rejected, paths: paths.filter((path) => path !== "/ping") };
}

export const columnStore = (name) =>
  `CREATE MEASUREMENT "${name}" (k TAG, v FLOAT64 FIELD) WITH ENGINETYPE = COLUMNSTORE PRIMARYKEY k SORTKEY k,time`;

/** How many rows a measurement in the column store has, once it shows any. */
export function countRows(server, database, name) {
  return eventually(async () => {
    await server.flush?.();
    const [series] = await query(server, database, `SELECT count(v) FROM "${name}"`);
    return +series?.values[0][1].digits;
  }, `rows in ${name}`);
}

export function setupsContract(label, it, getServer) {
  async function prepare(...statements) {
    const server = await getServer();
    for (const q of ['CREATE DATABASE "setups"', ...statements]) await query(server, "setups", q);
    return server;
  }

  it(`${label}: the column store gets each good row once, whatever is refused beside it`, async () => {
    const server = await prepare(columnStore("typed"), columnStore("keyed"));
    const cases = {
      typed: [999, /already exists as type float/, (i) => `,k=a v=${i}${i === 500 ? "i" : ""}`],
      keyed: [990, /it has no "k"/, (i) => `${i % 100 === 7 ? "" : ",k=a"} v=${i}`],
    };
    for (const [name, [written, reason, rest]] of Object.entries(cases)) {
      const t = await writeTo(server, "setups", [
        range(1000).map((i) => `${name}${rest(i)} ${i + 1}`),
      ]);
      assertLedger(t.sink, { written, rejected: 1000 - written });
      assertMatch(t.rejected[0].reason, reason);
      assertEquals(t.paths, ["/write", "/query"]);
    }
    for (const [name, [written]] of Object.entries(cases)) {
      assertEquals(await countRows(server, "setups", name), written);
    }
  });

  it(`${label}: rows without the shard key cost one refusal, and later ones cost nothing`, async () => {
    const server = await prepare('CREATE MEASUREMENT "sharded" WITH SHARDKEY region');
    const all = range(5000).map((i) => `sharded${i % 10 ? "" : ",region=a"} v=1 ${i + 1}`);
    const t = await writeTo(server, "setups", [all], {
      batchSize: 1000,
      maxInFlight: 1,
      adaptive: false,
    });
    assertLedger(t.sink, { written: 500, rejected: 4500 });
    assertEquals(t.paths, ["/write", "/query", ...range(5).map(() => "/write")]);
    assertEquals((await readBack(server, "setups", "sharded", 500)).length, 500);
  });

  it(`${label}: 200 conflicting fields settle in three requests`, async () => {
    const server = await prepare();
    const healthy = await writeTo(server, "setups", [`wide ${range(200).map((i) => `f${i}=1`)} 1`]);
    assertEquals(healthy.paths, ["/write"]);
    const all = range(5000).map((i) => `wide f${i % 400}=1i ${i + 2}`);
    const t = await writeTo(server, "setups", [all]);
    assertEquals(t.rejected.map(({ line }) => line), all.filter((_, i) => i % 400 < 200));
    assert(t.paths.length <= 3, t.paths.join());
  });

  it(`${label}: a line that is written as a tag array is stored only where tags are arrays`, async () => {
    const server = await prepare('CREATE DATABASE "arrays" TAG ATTRIBUTE ARRAY');
    const lines = [
      "listed,host=h,slot=[a,b\\ c] v=1 1",
      "listed,host=x[,slot=[a,b] v=2 2",
      "listed,one=[a,b],two=[c,d,e] v=3 3",
    ];
    const t = await writeTo(server, "arrays", [lines]);
    assertEquals(t.rejected.map(({ line }) => line).sort(), lines.slice(1));
    const found = await readBack(server, "arrays", "listed", 2);
    assertEquals(found.map(({ tags }) => tags.slot).sort(), ["a", "b c"]);
    const plain = await writeTo(server, "setups", [lines[0]]);
    assertEquals(plain.rejected.map(({ line }) => line), [lines[0]]);
    assertMatch(plain.rejected[0].reason, /has no tag arrays/);
    assertEquals(plain.paths, ["/query"]);
  });

  it(`${label}: 5,000 rows that all lack the shard key settle in at most 60 requests`, async () => {
    const server = await prepare('CREATE MEASUREMENT "unsharded" WITH SHARDKEY region');
    const all = range(5000).map((i) => `unsharded,host=${"x".repeat(80)} v=1 ${i + 1}`);
    const t = await writeTo(server, "setups", [all, "unsharded,region=a v=1 1"]);
    assertLedger(t.sink, { written: 1, rejected: 5000 });
    assert(t.paths.length <= 60, `${t.paths.length} requests`);
  });

  it(`${label}: rows without the shard key settle in 60 requests for a user who may not read`, async () => {
    const server = await prepare('CREATE MEASUREMENT "mixed" WITH SHARDKEY region');
    const tagsOf = (i) => `${i % 10 === 3 ? "" : ",region=a"},t${i % 7}=${i}`;
    const all = range(5000).map((i) => `mixed${tagsOf(i)} v=1 ${i + 1}`);
    const writeOnly = (url, init) =>
      url.includes("/query")
        ? Promise.resolve(new Response("", { status: 403 }))
        : (server.fetch ?? fetch)(url, init);
    const t = await writeTo({ ...server, fetch: writeOnly }, "setups", [all]);
    assertEquals(
      t.rejected.map(({ line }) => line).sort(),
      all.filter((_, i) => i % 10 === 3).sort(),
    );
    assertLedger(t.sink, { written: 4500, rejected: 500 });
    assert(t.paths.length <= 60, `${t.paths.length} requests`);
  });

  it(`${label}: a slash in a measurement becomes a hyphen, but only with lossy: "coerce"`, async () => {
    const server = await prepare();
    const records = ["km/h v=1 1", "km/h v=2 2", "km-h v=3 3", { fields: { v: 4 }, timestamp: 4 }];
    const strict = await writeTo(server, "setups", [records[0]]);
    assertMatch(strict.rejected[0].reason, /"coerce" writes it as "km-h"/);
    const t = await writeTo(server, "setups", [records], { lossy: "coerce", measurement: "km/h" });
    assertEquals(t.sink.metrics().pointsCoerced, 3);
    assertEquals((await readBack(server, "setups", "km-h", 4)).length, 4);
  });

  it(`${label}: a tag that would be read as an array is handed back, where tags are arrays`, async () => {
    const server = await prepare('CREATE DATABASE "arrays" TAG ATTRIBUTE ARRAY');
    const altered = [{ a: "[kworker]" }, { a: "[]" }, { a: "[a,b]" }, { a: "f[1,2]x" }, {
      a: "x[",
      b: "y]",
    }];
    const kept = [{ a: "cpu[0]" }, { a: "[x" }, { a: "x]" }];
    const points = [...altered, ...kept]
      .map((tags, i) => ({ measurement: "tagged", tags, fields: { v: 1 }, timestamp: i + 1 }));
    for (const [database, stored] of [["arrays", kept], ["setups", [...altered, ...kept]]]) {
      const t = await writeTo(server, database, [points, points], { batchSize: 8, maxInFlight: 1 });
      for (const { reason } of t.rejected) assertMatch(reason, /tag arrays/);
      assertEquals(t.paths, ["/query", "/write", "/write"]);
      const found = await readBack(server, database, "tagged", stored.length);
      assertEquals(found.map(({ tags }) => tags), stored);
    }
  });
}
