// How long a sink keeps trying, and how it ends when it may not.

import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { it } from "@std/testing/bdd";
import { DeliveryError, memoryStore } from "../../mod.ts";
import { answer, assertLedger, lines, service, streamOf } from "../support/rig.ts";

const never = () => new Promise(() => {});

/** Pipes one record, and then another into an outage of `ms`. Gives the seconds until the pipe ended. */
async function pipeThroughOutage(t, ms) {
  const start = t.clock.now();
  async function* source() {
    yield "m v=0 1";
    await t.clock.sleep(1000);
    t.fail("refused");
    t.clock.after(ms, () => t.fail(undefined));
    yield "m v=1 2";
    await t.sink.flush().catch(() => {});
  }
  await t.clock.run(streamOf(source()).pipeTo(t.sink)).catch(() => {});
  return Math.round((t.clock.now() - start) / 1000) - 1;
}

it("a pipe that has written retries for five minutes, unless a retry option is set", async () => {
  const cases = [
    [{}, 60_000, [60, 63], 2],
    [{}, 900_000, [300, 303], 1],
    [{ maxRetries: 3 }, 60_000, [3, 8], 1],
    [{ retryDelayMs: 1000 }, 60_000, [3, 8], 1],
    [{ maxRetryTimeMs: 40_000 }, 60_000, [40, 43], 1],
    [{ maxRetryTimeMs: Infinity }, 900_000, [900, 903], 2],
    [{ maxRetries: Infinity, maxRetryDelayMs: 600_000 }, 900_000, [900, 903], 2],
  ];
  for (const [options, outageMs, [least, most], written] of cases) {
    const t = service(options);
    const seconds = await pipeThroughOutage(t, outageMs);
    assert(seconds >= least && seconds <= most, `${seconds} s with ${JSON.stringify(options)}`);
    assertEquals(t.stored, lines(written));
  }
});

it("a wrong URL fails in seconds, and so does a close in an outage", async () => {
  const wrong = service();
  wrong.fail("refused");
  const writer = wrong.sink.getWriter();
  await writer.write("m v=1");
  await assertRejects(() => wrong.clock.run(wrong.sink.flush()), DeliveryError);
  assert(wrong.clock.now() - 1_700_000_000_000 < 8000);

  const t = service();
  await t.sink.send("m v=0 1");
  t.fail("refused");
  t.sink.add("m v=1 2");
  await t.clock.advance(600_000);
  const start = t.clock.now();
  await assertRejects(() => t.clock.run(t.sink.close()), DeliveryError, "No answer");
  assertEquals([t.undelivered(), t.clock.now() - start < 8000, t.clock.timers], [
    ["m v=1 2"],
    true,
    [],
  ]);
});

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

it("a slash in a URL's password is refused, and the password is not shown", () => {
  for (
    const url of [
      "http://admin:12/secret@host",
      "http://admin:/secret@host:8086",
      "http://a:1\\secret@h",
      "http://a:1#secret@h",
      "http://a:secret?x@h",
    ]
  ) {
    const { message } = assertThrows(() => service({ url }), TypeError, '"url"');
    assert(!message.includes("secret"), message);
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
