import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { it } from "@std/testing/bdd";
import { DeliveryError, memoryStore } from "../../../mod.ts";
import { turn } from "../../support/clock.ts";
import { parts, submitter, WORDS } from "../../support/parts.ts";
import { answer, assertLedger, lines, service } from "../../support/rig.ts";

const never = () => new Promise(() => {});

it("Retry-After is not cut short by a probe, and holds up no close that has everything held", async () => {
  const t = service({ checkpoint: { store: memoryStore(), id: "a" } });
  t.fail(answer(429, "", { "retry-after": "3600" }));
  t.sink.add(lines(3));
  await t.clock.advance(600_000);
  t.sink.add(lines(2, 3));
  const start = t.clock.now();
  await assertRejects(() => t.clock.run(t.sink.close()), DeliveryError, "5 records held");
  assertEquals([t.requests.length, t.clock.now() - start], [1, 0]);
});

it("a server that takes 30 s to wake is waited for, if requestTimeoutMs allows", async () => {
  const t = service({ requestTimeoutMs: 120_000 });
  const awake = t.clock.sleep(30_000);
  t.server.ping = () => awake.then(() => answer(204));
  await t.pipe([lines(1)]);
  assertEquals(t.stored, lines(1));
});

const hanging = (method) => ({ store: { ...memoryStore(), [method]: never }, id: "a" });
const HANGS = {
  "the server": [{}, never, { undelivered: 2 }],
  "the server, with a store": [{ checkpoint: hanging("none") }, never, { held: 2 }],
  "the store as it opens": [{ checkpoint: hanging("get") }, never, { undelivered: 2 }],
  "the store as it writes": [{ checkpoint: hanging("set") }, () => 503, { undelivered: 2 }],
  "onReject": [{ onReject: never }, () => answer(400, { error: "partial write" }), { rejected: 2 }],
  "onCommit": [{ checkpoint: { ...hanging("none"), onCommit: never } }, () => 204, { written: 2 }],
};

for (const [what, [options, script, ledger]] of Object.entries(HANGS)) {
  it(`closeTimeoutMs and signal end the sink when ${what} hangs`, async () => {
    for (const how of ["closeTimeoutMs", "signal"]) {
      const controller = new AbortController();
      const checkpoint = options.checkpoint && { ...options.checkpoint, id: how };
      const ending = { [how]: how === "signal" ? controller.signal : 4000 };
      const t = service({ ...options, checkpoint, ...ending }, script);
      const start = t.clock.now();
      if (how === "signal") t.clock.after(3000, () => controller.abort(new Error("signal")));
      const writer = t.sink.getWriter();
      writer.write(lines(2)).catch(() => {});
      const error = await assertRejects(() => t.clock.run(writer.close()), DeliveryError, how);
      assert(t.clock.now() - start <= 4000);
      assertLedger(t.sink, ledger);
      assertEquals(error.undelivered.length, ledger.undelivered ?? 0);
      assertEquals(error.rejected.length, ledger.rejected ?? 0);
      assertEquals(t.clock.timers, []);
    }
  });
}

it("an onError that hangs does not outlast closeTimeoutMs, and its records come back", async () => {
  const t = service({ onError: never, maxBufferedRecords: 1, closeTimeoutMs: 500 });
  t.sink.add(lines(2));
  const error = await assertRejects(() => t.clock.run(t.sink.close()), DeliveryError);
  assertEquals([error.undelivered, t.stored], [lines(1, 1), lines(1)]);
});

it("close tells why a sink has failed in the background", async () => {
  const controller = new AbortController();
  const t = service({ signal: controller.signal });
  t.sink.add(lines(2));
  controller.abort(new Error("enough"));
  await t.clock.advance(1000);
  await assertRejects(() => t.clock.run(t.sink.close()), DeliveryError, "enough");
  assertEquals(t.undelivered(), lines(2));
});

it("disposal closes the sink, also if it is locked or closed already", async () => {
  if (!Symbol.asyncDispose) return assert(!("undefined" in service().sink));
  for (const before of [() => {}, (sink) => sink.getWriter(), (sink) => sink.close()]) {
    const t = service();
    t.sink.add(lines(2));
    await before(t.sink);
    await t.clock.run(t.sink[Symbol.asyncDispose]());
    assertEquals([t.stored, t.clock.timers], [lines(2), []]);
  }
});

it("an abort with queued writes, and a close with a late one, both settle", async () => {
  const aborted = service();
  const writer = aborted.sink.getWriter();
  await writer.write("m v=0 1");
  for (const line of lines(3, 1)) writer.write(line).catch(() => {});
  await aborted.clock.run(writer.abort());
  assertEquals(aborted.stored[0], "m v=0 1");

  const closed = service();
  const other = closed.sink.getWriter();
  other.write("m v=0 1");
  const closing = other.close();
  // Node 20 throws here, for any stream, where the others reject.
  await assertRejects(async () => await other.write("m v=1 2"));
  await closed.clock.run(closing);
  assertEquals(closed.stored, lines(1));
});

it("alone, the coordinator closes the open batch, and stops once its job has gone", async () => {
  const p = parts({}, { dispatcher: { idle: () => {} } });
  p.coordinator.start();
  p.batcher.append(WORDS.codec(p.batcher.out), "a", submitter(), 0);
  p.status.requestClose();
  await turn();
  assertEquals(p.status.phase, "draining");
  p.queue.written(p.queue.jobs[0]);
  p.queue.remove(p.queue.jobs[0]);
  await turn();
  assertEquals(p.status.phase, "stopped");
  assertEquals(p.status.failure, undefined);
});

it("a flush after each of thousands of adds does not fill the buffer", async () => {
  const t = service();
  const flushes = lines(5000).map((line) => {
    assertEquals(t.sink.add(line), true);
    return t.sink.flush();
  });
  await t.clock.run(flushes.at(-1));
  assertEquals(t.stored.length, 5000);
  await t.clock.run(Promise.all(flushes));
});

it("a buffer that is full of small batches names that limit", async () => {
  const t = service({ batchSize: 1, adaptive: false });
  t.sink.add(lines(2001));
  await t.clock.advance(100);
  assertMatch(t.errors[0].message, /2000 small batches.*"batchSize"/);
});

it("a signal still cuts a callback short that runs after the sink has stopped", async () => {
  const controller = new AbortController();
  const t = service({ signal: controller.signal, onReject: () => new Promise(() => {}) });
  await t.clock.run(t.sink.close());
  const failed = assertRejects(() => t.sink.send("m v="), DeliveryError);
  await turn();
  controller.abort();
  assertEquals((await t.clock.run(failed)).rejected[0].line, "m v=");
});
