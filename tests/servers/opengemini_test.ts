import { assertEquals, assertMatch, assertRejects } from "@std/assert";
import { DeliveryError, openGeminiSink } from "../../mod.ts";
import { formatPoint } from "../../src/line_protocol/writing/format.ts";
import { contract } from "../support/contract.ts";
import { needs, shared } from "../support/gates.ts";
import { eventually, query, readBack } from "../support/influxql.ts";
import { BINARIES, startOpenGemini } from "../support/processes.ts";
import { assertLedger, lines, range, streamOf } from "../support/rig.ts";
import { columnStore, countRows, setupsContract, writeTo } from "../support/setups_contract.ts";

const it = needs(BINARIES.openGemini, "OPENGEMINI_BIN");
const getServer = shared(startOpenGemini);

contract("openGemini", it, { getServer, kind: "openGemini", makeSink: openGeminiSink });
setupsContract("openGemini", it, getServer);

it("openGemini: a node that refuses writes is retried until it takes them", async () => {
  const server = await getServer();
  for (const mod of ["disablewrite", "readonly&allnodes=y"]) {
    await server.post(`/debug/ctrl?mod=${mod}&switchon=true`);
    const sink = openGeminiSink({
      url: server.url,
      database: "ready",
      retryDelayMs: 50,
      maxRetries: 8,
      onEvent: ({ type }) =>
        type === "retry" && server.post(`/debug/ctrl?mod=${mod}&switchon=false`),
    });
    await streamOf([lines(10)]).pipeTo(sink);
    const { retries, totalPointsWritten } = sink.metrics();
    assertEquals([retries > 0, totalPointsWritten], [true, 10], mod);
  }
});

it("openGemini: credentials work, and wrong ones lock nobody out", async () => {
  const server = await startOpenGemini({ admin: "root:Adm1n-Passw0rd" });
  try {
    const write = (options) =>
      streamOf([lines(100)])
        .pipeTo(openGeminiSink({ url: server.url, database: "ready", batchSize: 10, ...options }));
    const wrong = () => write({ username: "root", password: "n0t-the-Passw0rd" });
    const error = await assertRejects(wrong, DeliveryError, "401");
    assertEquals([error.undelivered.length, error.message.includes("n0t")], [100, false]);
    await write({ username: "root", password: "Adm1n-Passw0rd" });
    await write({ token: "root:Adm1n-Passw0rd" });
    assertEquals((await readBack(server, "ready", "m", 100)).length, 100);

    await query(server, "", "CREATE USER writer WITH PASSWORD 'Wr1ter-Passw0rd'");
    await query(server, "", "GRANT WRITE ON ready TO writer");
    const writer = { username: "writer", password: "Wr1ter-Passw0rd" };
    await write(writer);
    await assertRejects(() => write({ ...writer, database: "absent" }), DeliveryError, "admin");

    // A user who may only write cannot ask what the set-up is, and has to say it.
    for (const name of ["told", "untold"]) await query(server, "ready", columnStore(name));
    const rows = (name) => range(20).map((i) => `${name}${i === 7 ? "" : ",k=a"} v=1 ${i + 1}`);
    const untold = await writeTo(server, "ready", [rows("untold")], writer);
    assertMatch(untold.rejected[0].reason, /"columnStore"/);
    const told = await writeTo(server, "ready", [rows("told")], { ...writer, columnStore: true });
    assertLedger(told.sink, { rejected: 20 });
    assertMatch(told.rejected[0].reason, /may have this record/);
    for (const name of ["told", "untold"]) assertEquals(await countRows(server, "ready", name), 19);
    await query(server, "", 'CREATE DATABASE "arrays" TAG ATTRIBUTE ARRAY');
    await query(server, "", "GRANT WRITE ON arrays TO writer");
    assertLedger((await writeTo(server, "arrays", ["m,a=[x] v=1"], writer)).sink, { rejected: 1 });
  } finally {
    await server.stop();
  }
});

it("openGemini: the sink's limit on a series key is that of the server's index", async () => {
  const server = await getServer();
  const many = Object.fromEntries(range(500).map((i) => [`t${1000 + i}`, "x".repeat(120)]));
  const shapes = { one: {}, many, nuls: { a: "\0".repeat(30_000) } };
  for (const [measurement, tags] of Object.entries(shapes)) {
    const point = (size) => ({
      measurement,
      tags: { ...tags, z: "x".repeat(size) },
      fields: { size },
      timestamp: 1n,
    });
    const sink = openGeminiSink({ url: server.url, database: "ready" });
    const { message } = await assertRejects(() => sink.send(point(70_000)));
    const [, found, most] = /are (\d+) bytes: openGemini holds at most (\d+)/.exec(message);
    const size = 70_000 - found + +most;
    await assertRejects(() => sink.send(point(size + 1)), DeliveryError, "at most");
    // The server loses what is one byte longer, though it may say 204.
    if (measurement !== "nuls") await server.post("/write?db=ready", formatPoint(point(size + 1)));
    await sink.send(point(size));
    const stored = await readBack(server, "ready", measurement, 1);
    assertEquals(stored.map(({ fields }) => fields.size), [size], measurement);
  }
});

it("openGemini: an upload that is cut short is sent again", async () => {
  const server = await getServer();
  let cuts = 1;
  const cutting = (url, init) =>
    fetch(url, init.body && cuts-- > 0 ? { ...init, body: init.body.slice(0, 500) } : init);
  const errors = [];
  const onEvent = (event) => event.type === "retry" && errors.push(event.error.message);
  const options = { url: server.url, database: "ready", retryDelayMs: 1, fetch: cutting, onEvent };
  await openGeminiSink(options).send(lines(1000).map((line) => `cut${line}`));
  assertMatch(errors.join(), /400: cannot read influx line protocol data: cannot read a block/);
  assertEquals((await readBack(server, "ready", "cutm", 1000)).length, 1000);
});

it("openGemini: 5,000 records that are too far ahead, or over a series limit, settle in 60 requests", async () => {
  const server = await startOpenGemini({
    data: "max-series-per-database = 10",
    coordinator: 'time-range-limit = ["72h", "24h"]',
  });
  try {
    const at = (hours) => BigInt(Date.now() + hours * 3_600_000) * 1_000_000n;
    const ahead = range(5000).map((i) => `ahead v=1 ${at(i < 500 ? 1 : 48) + BigInt(i)}`);
    const early = await writeTo(server, "ready", [ahead]);
    assertLedger(early.sink, { written: 500, rejected: 4500 });
    const series = (from) => range(5000, from).map((i) => `limited,k=${i} v=1 ${at(0)}`);
    // The server counts its series only from time to time.
    let [limited, from] = [undefined, 0];
    await eventually(
      async () => {
        await server.flush();
        limited = await writeTo(server, "ready", [series(from += 5000)]);
        return limited.rejected.length === 5000;
      },
      "the series limit",
      60_000,
    );
    assertMatch(limited.rejected[0].reason, /too many series/);
    assertEquals([early, limited].map(({ paths }) => paths.length <= 60), [true, true]);
  } finally {
    await server.stop();
  }
});

it("openGemini: new measurements that outlast the timeout are written without an alarm", async () => {
  const server = await getServer();
  const events = [];
  const onEvent = ({ type }) => events.push(type);
  const sink = openGeminiSink({
    url: server.url,
    database: "ready",
    requestTimeoutMs: 3000,
    onEvent,
  });
  await sink.send(range(60).map((i) => `new${i} v=1 1`));
  assertEquals([sink.metrics().requests > 1, events.includes("nodeDown")], [true, false]);
  assertEquals((await readBack(server, "ready", "new29", 1)).length, 1);
});

it("openGemini: a write just after DROP DATABASE is stored", async () => {
  const server = await getServer();
  const sink = openGeminiSink({ url: server.url, database: "dropped", maxRetries: 10 });
  await sink.send("m v=1 1");
  await query(server, "", 'DROP DATABASE "dropped"');
  await sink.send("m v=2 2");
  const stored = await readBack(server, "dropped", "m", 1);
  assertEquals(stored.map(({ fields }) => fields.v), [2]);
});

it("openGemini: a plain count has a resent point twice, and an exact one does not", async () => {
  const server = await getServer();
  for (const _ of range(2)) {
    await writeTo(server, "resent", [["m v=1 1"]]);
    await readBack(server, "resent", "m", 1);
  }
  async function count(hint) {
    const [{ values }] = await query(server, "resent", `SELECT ${hint} count(v) FROM m`);
    return values[0][1].digits;
  }
  assertEquals(await count(""), "2");
  assertEquals(await count("/*+ Exact_Statistic_Query */"), "1");
});
