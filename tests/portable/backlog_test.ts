// Held records that would block the rest, or fill the store.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { memoryStore } from "../../mod.ts";
import { ingestObject } from "../../src/cloudflare/mod.ts";
import { ingestHandler } from "../../src/source/mod.ts";
import { turn } from "../support/clock.ts";
import { endpoint, request } from "../support/endpoint.ts";
import { mapStorage } from "../support/released.ts";
import { answer, assertLedger, lines, range, scripted, service } from "../support/rig.ts";

const UNKNOWN = () => answer(500, { error: "something odd" });

function held(options, script) {
  const [rejected, failures] = [[], []];
  const store = memoryStore();
  const t = service({
    checkpoint: { store, id: "a" },
    onReject: (rejection) => rejected.push(rejection),
    onEvent: ({ type, error }) => type === "failure" && failures.push(error.message),
    ...options,
  }, script);
  return { ...t, store, rejected, failures };
}

it("a held record that always draws an unknown error is isolated and handed back", async () => {
  const setups = [{}, { maxInFlight: 1, batchSize: 8 }, { ordered: true, batchSize: 8 }, {
    batchSize: 1,
  }];
  for (const options of setups) {
    for (const bad of [0, 13, 39]) {
      const [poison] = lines(1, bad);
      const t = held(options, ({ lines }) => lines.includes(poison) ? UNKNOWN() : 204);
      t.fail("503");
      t.sink.add(lines(40));
      await t.clock.advance(10_000);
      t.fail(undefined);
      await t.clock.advance(60_000);
      assertEquals(t.stored.length, 39, JSON.stringify([options, bad]));
      // A record that was alone and last needs another write to show that the server works.
      await t.clock.run(t.sink.send("other v=1 1"));
      await t.clock.advance(60_000);
      assertEquals(t.rejected.map(({ line }) => line), [poison]);
      assertMatch(t.rejected[0].reason + t.failures[0], /something odd.*something odd/);
      assertLedger(t.sink, { written: 40, rejected: 1 });
    }
  }
});

it("with ordered, a write does not pass the failing one that it overwrites", async () => {
  const t = held(
    { ordered: true, batchSize: 1 },
    ({ body }) => body.includes("v=1") ? UNKNOWN() : 204,
  );
  t.sink.add(["m v=1 1", "m v=2 1"]);
  await t.clock.advance(600_000);
  assertEquals([t.stored, t.rejected, t.failures.length], [[], [], 1]);
});

it("an outage blames no record, whatever its error, and nor does an error that is known to pass", async () => {
  const t = held({ batchSize: 10 });
  await t.sink.send("first v=1 1");
  t.fail(UNKNOWN());
  for (const line of lines(200)) t.sink.add(line), await t.clock.advance(3000);
  t.fail(undefined);
  await t.clock.run(t.sink.flush());
  assertLedger(t.sink, { written: 201 });

  const known = held(
    { batchSize: 1 },
    ({ body }) => body.startsWith("x") ? answer(500, { error: "can't map point to shard" }) : 204,
  );
  known.sink.add("x v=1 1");
  for (const line of lines(50)) known.sink.add(line), await known.clock.advance(3000);
  assertEquals(known.rejected, []);
});

it("an hour's trickle is merged into few keys, and drains in order", async () => {
  const t = held({ maxInFlight: 1 });
  t.fail("refused");
  for (const line of lines(3600)) t.sink.add(line), await t.clock.advance(1000);
  assertLedger(t.sink, { held: 3600 });
  const keys = await t.store.list("");
  assert(
    keys.length <= 25 && (await t.store.get("a/manifest")).length < 300,
    `${keys.length} keys`,
  );
  t.fail(undefined);
  await t.clock.run(t.open({ checkpoint: { store: t.store, id: "a" }, maxInFlight: 1 }).close());
  assertEquals([t.stored, await t.store.list("")], [lines(3600), ["a/manifest"]]);
});

it("maxStoredBytes counts the blocks that a store really uses", async () => {
  const store = { ...memoryStore(), blockBytes: 4096 };
  const t = held({
    checkpoint: { store, id: "a", maxStoredBytes: 40_000 },
    batchSize: 1,
    adaptive: false,
  });
  t.fail("refused");
  t.sink.add(lines(100));
  await t.clock.advance(1000);
  assertLedger(t.sink, { held: 9, pending: 91 });
});

it("of two handlers on one sink, the first with an onReject gets the held rejections", async () => {
  let status = 503;
  const t = endpoint({
    script: () => answer(status, { error: status < 500 ? "partial write" : "" }),
    sink: { checkpoint: { store: memoryStore(), id: "a" } },
  });
  const later = [];
  ingestHandler(t.sink, { auth: "none" });
  ingestHandler(t.sink, { auth: "none", onReject: (rejection) => later.push(rejection) });
  await t.post("m v=1 1");
  status = 400;
  await t.clock.run(t.sink.flush());
  assertEquals([t.rejected.length, later], [1, []]);
});

/** Wakes an object on `storage`, posts `body` if there is one, and lets its alarm drain it. */
async function wake(storage, options, body?) {
  const Ingest = ingestObject(() => ({
    database: "db",
    compression: "none",
    flushIntervalMs: 1,
    ...options,
  }));
  const object = new Ingest({ storage }, {});
  if (body) assertEquals((await object.fetch(request(body))).status, 204);
  await object.alarm();
  await turn();
}

it("an object never sends a refused record again, and keeps it for an onReject", async () => {
  const refuse = ({ body }) => body.includes("1.5") ? answer(400, { error: "partial write" }) : 204;
  const { fetch, requests } = scripted(refuse);
  const map = new Map();
  const manifestBytes = () => map.get("opengemini-sink/ingest/manifest").length;
  await wake(mapStorage(map), { fetch }, "m price=10,qty=1.5 1");
  const before = manifestBytes();
  await wake(mapStorage(map), { fetch }, "m price=20,qty=2i 1");
  for (const i of range(20)) await wake(mapStorage(map), { fetch }, `m qty=1.5 ${i + 2}`);
  assertEquals(requests.filter(({ body }) => body.includes("price")).map(({ lines }) => lines), [
    ["m price=10,qty=1.5 1"],
    ["m price=20,qty=2i 1"],
  ]);
  assert(manifestBytes() <= before + 4);
  const heard = [];
  await wake(mapStorage(map), { fetch, onReject: ({ line }) => heard.push(line) });
  assertEquals([heard.length, heard.includes("m price=10,qty=1.5 1"), map.size, requests.length], [
    21,
    true,
    1,
    22,
  ]);
});

it("a request costs an object five billed row writes, also when it has to wake", async () => {
  const { fetch, stored } = scripted();
  const map = new Map();
  await wake(mapStorage(map), { fetch }, "m v=0 1");
  for (const line of lines(3, 1)) {
    const storage = mapStorage(map);
    await wake(storage, { fetch }, line);
    assertEquals(storage.writes, 5);
  }
  assertEquals(stored, lines(4));
});
