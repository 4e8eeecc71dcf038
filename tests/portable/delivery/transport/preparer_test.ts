// `add` and `send` on a sink of rows, which must first ask its server for the table.

import { assert, assertEquals, assertRejects } from "@std/assert";
import { it } from "@std/testing/bdd";
import { DeliveryError, memoryStore } from "../../../../mod.ts";
import { anyOf } from "../../../../src/base/async/notifier.ts";
import { WRITTEN } from "../../../../src/delivery/transport/verdict.ts";
import { clickHouseSink } from "../../../../src/destinations/clickhouse/mod.ts";
import { pinotSink } from "../../../../src/destinations/pinot/mod.ts";
import { tableSink } from "../../../../src/table/mod.ts";
import { parts, WORDS } from "../../../support/parts.ts";
import { DESTINATIONS } from "../../../support/released.ts";
import { answer, assertLedger, range, scripted, text } from "../../../support/rig.ts";

function open(kind, options = {}) {
  const t = { errors: [], writes: [], status: undefined };
  const { describe } = DESTINATIONS[kind];
  const fetch = (url, { body }) => {
    if (t.status) return Promise.resolve(answer(t.status));
    if (url.includes("?")) t.writes.push({ url, body: kind === "pinot" ? text(body) : [...body] });
    return Promise.resolve(
      describe(url) ?? answer(200, kind === "pinot" ? { status: "Successfully ingested" } : ""),
    );
  };
  const onError = (error) => t.errors.push(error);
  const common = { table: "t", compression: "none", retryDelayMs: 0, fetch, onError, ...options };
  return Object.assign(t, { sink: (kind === "pinot" ? pinotSink : clickHouseSink)(common) });
}

it("rows that are added or sent before the table is known are written as they were given", async () => {
  for (const kind of ["clickhouse", "pinot"]) {
    const t = open(kind);
    const row = kind === "pinot" ? { ts: 1 } : {};
    const sent = range(4).map((n) => t.sink[n % 2 ? "send" : "add"](Object.assign(row, { n })));
    await Promise.all(sent);
    await t.sink.close();
    const values = t.writes.flatMap(({ body }) =>
      kind === "pinot"
        ? body.match(/^\{.*/gm).map((json) => JSON.parse(json).n)
        : body.filter((_, i) => i % 3 === 1)
    );
    assertEquals([values.sort(), t.errors], [range(4), []]);
  }
});

it("if the table cannot be read, rows are handed back exactly, and the sink lives on", async () => {
  const t = open("clickhouse");
  t.status = 503;
  const sent = () => t.sink.send({ b: Uint8Array.of(1, 255), f: -0 });
  assertEquals((await assertRejects(sent, DeliveryError, "503")).undelivered, [
    '{"b":{"hex":"01ff"},"f":"-0"}',
  ]);
  t.status = undefined;
  await t.sink.send({ n: 1 });
  await t.sink.close();
  assertLedger(t.sink, { written: 1, undelivered: 1 });
});

it("rows that wait for the table count against maxBufferedBytes", async () => {
  const t = open("clickhouse", { maxBufferedBytes: 70 });
  assertEquals(range(20).map(() => t.sink.add({ n: 1 })), range(20).map((i) => i < 10));
  await t.sink.close();
  assertLedger(t.sink, { written: 10, undelivered: 10 });
});

it("a close does not wait out a lockout for rows that wait for the table", async () => {
  const t = open("clickhouse");
  t.status = 401;
  await assertRejects(() => t.sink.send({ n: 1 }), DeliveryError, "401");
  t.sink.add({ n: 2 });
  const closed = t.sink.close().catch((error) => error);
  for (const _ of range(1000)) await undefined;
  assert(t.errors.length === 1 && await closed instanceof DeliveryError);
});

it("a batch that must be stored first is stored, though kept records fill the store", async () => {
  const store = memoryStore();
  await store.compareAndSet("a/manifest", undefined, await manifestOf());
  await store.set("a/entry/r-5000_0-0", new Uint8Array(1));
  const t = open("clickhouse", {
    onError: undefined,
    checkpoint: { store, id: "a", maxStoredBytes: 1000 },
  });
  await t.sink.send({ n: 1 });
  await t.sink.close();
  assertLedger(t.sink, { written: 1 });

  async function manifestOf() {
    const checkpoint = { store: memoryStore(), id: "a" };
    await open("clickhouse", { checkpoint }).sink.close();
    return checkpoint.store.get("a/manifest");
  }
});

it("a table takes add and send too", async () => {
  const { fetch, stored } = scripted();
  const ddl =
    "CREATE TABLE t (v INT, ts BIGINT) WITH ('connector' = 'opengemini', 'database' = 'd', 'timestamp-field' = 'ts')";
  const sink = tableSink(ddl, { fetch, compression: "none", onError() {} });
  assert(sink.add({ v: "1", ts: 1 }));
  await sink.send({ v: 2, ts: 2 });
  assertEquals(stored, ["t v=1i 1000000", "t v=2i 2000000"]);
});

it("alone, the preparer asks again after a failure, and only while records need it", async () => {
  const verdicts = [{ kind: "retry", error: new Error("503") }, WRITTEN];
  const submitters = { needsDestination: false, changes: anyOf() };
  const destination = { ...WORDS, prepare: () => verdicts.shift() };
  const p = parts({}, { destination, submitters, supervisor: { afterFailure: () => {} } });
  await p.preparer.start();
  assertEquals(verdicts.length, 2);
  submitters.needsDestination = true;
  await p.clock.run(p.preparer.start());
  assertEquals(p.preparer.isReady, true);
  assertEquals(verdicts, []);
});
