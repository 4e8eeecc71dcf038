import { assert, assertEquals, assertMatch, assertRejects, assertThrows } from "@std/assert";
import { it } from "@std/testing/bdd";
import { DeliveryError, memoryStore } from "../../../../../mod.ts";
import { anyOf } from "../../../../../src/base/async/notifier.ts";
import { turn } from "../../../../support/clock.ts";
import { parts, wordsOf } from "../../../../support/parts.ts";
import { answer, assertLedger, bytes, lines, range, service } from "../../../../support/rig.ts";

it("add needs onError, and takes records without a stream or a wait", async () => {
  assertThrows(() => service({ onError: undefined }).sink.add("m v=1"), TypeError, '"onError"');
  const t = service({ batchSize: 3 });
  const point = { measurement: "m", fields: { v: 3 }, timestamp: 4n };
  assertEquals([t.sink.add(lines(3)), t.sink.add(point), t.sink.locked], [true, true, false]);
  point.fields.v = 99;
  await t.clock.advance(99);
  assertEquals(t.stored, lines(3));
  await t.clock.advance(1);
  assertEquals([t.stored, t.errors, t.clock.timers], [lines(4), [], []]);
});

it("add reads the clock for a batch, and not for a record", () => {
  const t = service();
  let readings = 0;
  t.clock.now = () => ++readings;
  for (const line of lines(1000)) t.sink.add(line);
  assertEquals(readings, 1);
});

it("added records outlast a long outage, and are written within 3 s of its end", async () => {
  for (const fault of ["refused", "503"]) {
    const t = service();
    t.fail(fault);
    for (const line of lines(3000)) {
      assert(t.sink.add(line));
      await t.clock.advance(200);
    }
    await t.clock.advance(fault === "503" ? 3_600_000 : 86_400_000 / 4);
    const seconds = (t.clock.now() - 1_700_000_000_000) / 1000;
    assert(t.requests.length + t.server.pings < seconds * 0.6, "a storm of retries");
    t.fail(undefined);
    await t.clock.advance(3000);
    assertEquals([t.stored.toSorted(), t.errors], [lines(3000).sort(), []]);
  }
});

it("a full buffer hands records to onError in groups, and keeps none of them", async () => {
  const t = service({ maxBufferedRecords: 100 });
  const taken = lines(100_000).map((line) => t.sink.add(line));
  assertEquals(taken, range(100_000).map((i) => i < 100));
  assert(t.undelivered().length > 90_000, "groups wait for the event loop");
  assertLedger(t.sink, { pending: 100, undelivered: 99_900 });
  await t.clock.run(t.sink.close());
  assertEquals([t.stored, t.undelivered()], [lines(100), lines(99_900, 100)]);
  assert(t.errors.length < 20 && t.errors.every((error) => error instanceof DeliveryError));
  assertMatch(t.errors[0].message, /buffer is full.*maxBufferedRecords/);
});

it("a bad added record goes to onReject, or else to onError, and the sink lives on", async () => {
  const refuse = ({ body }) => body.includes("x=") ? answer(400, { error: "partial write" }) : 204;
  const rejected = [];
  for (const onReject of [undefined, () => JSON.parse("{"), (r) => rejected.push(r)]) {
    const t = service({ onReject }, refuse);
    assertEquals([t.sink.add(["m v=NaN 1", "m v=2 2"]), t.sink.add("m x=1 3")], [false, true]);
    await t.clock.advance(1000);
    t.sink.add("m v=4 4");
    await t.clock.run(t.sink.close());
    const heard = rejected.concat(t.errors.flatMap((error) => error.rejected));
    assertEquals(heard.map(({ line }) => line), ["m v=NaN 1", "m x=1 3"]);
    assertLedger(t.sink, { written: 2, rejected: 2 });
  }
});

it("a 401 gives added records to onError, locks nobody out, and the sink lives on", async () => {
  const t = service();
  t.fail(401);
  for (const line of lines(60)) t.sink.add(line), await t.clock.advance(1000);
  await t.clock.advance(31_000);
  assertEquals([t.undelivered().sort(), t.requests.length <= 4], [lines(60).sort(), true]);
  t.fail(undefined);
  t.sink.add("m v=1 1");
  await t.clock.run(t.sink.flush());
  assertLedger(t.sink, { written: 1, undelivered: 60 });
});

it("a close during a lockout hands the records back at once", async () => {
  const t = service();
  t.fail(401);
  for (const line of lines(2)) t.sink.add(line), await t.clock.advance(1000);
  const start = t.clock.now();
  await assertRejects(() => t.clock.run(t.sink.close()), DeliveryError, "401");
  assertEquals([t.undelivered(), t.clock.now() - start], [lines(2), 0]);
});

it("a retry limit applies to added records too", async () => {
  const limits = [[{ maxRetries: 1 }, 0, 1200], [{ maxRetryTimeMs: 20_000 }, 20_000, 22_200]];
  for (const [limit, least, most] of limits) {
    const t = service({ ...limit, batchSize: 2 });
    t.fail("503");
    t.sink.add(lines(20));
    await t.clock.advance(least);
    assertEquals(t.errors, []);
    await t.clock.advance(most - least);
    assertEquals(t.undelivered(), lines(20));
    t.fail(undefined);
    t.sink.add("m v=1 1");
    await t.clock.run(t.sink.close());
    assertLedger(t.sink, { written: 1, undelivered: 20 });
  }
});

it("an onError that throws stops nothing, and its records come back at close", async () => {
  const cause = new Error("log is full");
  for (
    const onError of [() => Promise.reject(cause), () => {
      throw cause;
    }]
  ) {
    const t = service({ onError, maxBufferedRecords: 2 });
    t.sink.add([...lines(3), "bad"]);
    await t.clock.advance(1000);
    assert(t.sink.add("m v=9 9"));
    const error = await assertRejects(() => t.clock.run(t.sink.close()), DeliveryError);
    assertEquals([error.cause, error.undelivered, error.rejected[0].line], [
      cause,
      lines(1, 2),
      "bad",
    ]);
    assertLedger(t.sink, { written: 3, rejected: 1, undelivered: 1 });
  }
});

it("add after close hands the record back, and does not throw", async () => {
  const t = service();
  await t.clock.run(t.sink.close());
  assertEquals(t.sink.add("m v=1 1"), false);
  await t.clock.advance(100);
  assertEquals([t.undelivered(), t.errors[0].cause.message], [
    ["m v=1 1"],
    "The sink is closed. Make a new one",
  ]);
});

it("add and send may be called from any callback, even in the middle of a record", async () => {
  const once = (task, done = false) => (value) => (done || (done = true, task()), value);
  const extra = (n) =>
    once(() => (t.sink.add({ v: n, t: "a" }), void t.sink.send({ v: -n, t: "s" })));
  const inTag = extra(1);
  const t = service({
    measurement: "m",
    schema: { tags: { t: ({ t }) => inTag(t) }, fields: { v: "float" }, timestamp: () => 1n },
    maxBatchBytes: 30,
    onReject: extra(2),
    onEvent: extra(3),
  });
  t.sink.add([7, NaN, 8, 9].map((v) => ({ v, t: "x" })));
  await t.clock.run(t.sink.flush().then(() => t.sink.close()));
  const expected = { x: [7, 8, 9], a: [1, 2, 3], s: [-1, -2, -3] };
  assertEquals(
    t.stored.toSorted(),
    Object.entries(expected).flatMap(([t, all]) => all.map((v) => `m,t=${t} v=${v} 1`)).sort(),
  );
});

it("add takes bytes of whole lines, and stores no piece of a line", async () => {
  const t = service();
  const chunks = ["a v=1 1\n", "b v=1 1\ncp", "u v=1 1\n", "d v=1 1\n"];
  assertEquals(chunks.map((chunk) => t.sink.add(bytes(chunk))), [true, false, false, true]);
  await t.clock.run(t.sink.close());
  assertEquals(t.stored, ["a v=1 1", "d v=1 1"]);
  assertEquals(t.errors[0].rejected.map(({ line }) => line), chunks.slice(1, 3));
  assertMatch(t.errors[0].message, /whole lines, or pipe the bytes/);
});

it("with a checkpoint, added and sent records are held through an outage and a restart", async () => {
  const checkpoint = { store: memoryStore(), id: "a" };
  const t = service({ checkpoint, maxBufferedRecords: 10 });
  t.fail("refused");
  // The first call comes before the checkpoint is open.
  for (const line of lines(50)) assert(t.sink.add(line)), await t.clock.advance(200);
  await t.clock.run(t.sink.send(lines(50, 50)));
  assertLedger(t.sink, { held: 100 });
  await assertRejects(() => t.clock.run(t.sink.close()), DeliveryError, "100 records held");
  t.fail(undefined);
  await t.clock.run(t.open({ checkpoint }).close());
  assertEquals([t.stored.toSorted(), t.errors], [lines(100).sort(), []]);
});

it("a held record that the server refuses goes to onError", async () => {
  const t = service({ checkpoint: { store: memoryStore(), id: "a" } });
  t.fail("503");
  t.sink.add("m v=1 1");
  await t.clock.advance(1000);
  t.fail(answer(400, { error: "partial write: no" }));
  await t.clock.run(t.sink.close());
  await turn();
  assertEquals(t.errors[0].rejected, [{
    code: "refused",
    reason: "partial write: no",
    line: "m v=1 1",
    lineNumber: 1,
  }]);
});

it("an onError that adds its records again lets requests move, and all are written", async () => {
  let calls = 0;
  const t = service({
    maxBufferedRecords: 5000,
    onError: ({ undelivered }) => ++calls < 200 && t.sink.add(undelivered),
  });
  t.sink.add(lines(20_000));
  await turn();
  assert(calls < 5, `${calls} calls before any timer`);
  await t.clock.advance(10_000);
  assertEquals(t.stored.length, 20_000);
});

it("alone, add keeps records until the destination is prepared", () => {
  const preparer = { isReady: false, changes: anyOf(), start: () => {} };
  const p = parts({ onError: () => {} }, { preparer });
  assertEquals(p.add.add(["a", "b"]), true);
  assertEquals(p.batcher.count, 0);
  preparer.isReady = true;
  p.add.add("c");
  p.batcher.close("manual");
  assertEquals(p.queue.jobs.flatMap(wordsOf), ["abc"]);
});
