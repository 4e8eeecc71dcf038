import { assert, assertEquals, assertRejects } from "@std/assert";
import { it } from "@std/testing/bdd";
import { DeliveryError, memoryStore } from "../../../../../mod.ts";
import { turn } from "../../../../support/clock.ts";
import { parts } from "../../../../support/parts.ts";
import {
  answer,
  assertLedger,
  bytes,
  lines,
  range,
  rig,
  service,
} from "../../../../support/rig.ts";

const failureOf = (t, sent, part?) => assertRejects(() => t.clock.run(sent), DeliveryError, part);

it("send costs one request and no ping, waits for no timer, and leaves none", async () => {
  for (const checkpoint of [undefined, { store: memoryStore(), id: "a" }]) {
    const t = service({ checkpoint });
    await t.sink.send(lines(3));
    assertEquals([t.stored, t.requests.length, t.server.pings, t.clock.timers], [
      lines(3),
      1,
      0,
      [],
    ]);
  }
});

it("a send that fails leaves no timer either, and one to several nodes leaves no ping", async () => {
  for (const fault of ["refused", "503", 401]) {
    const t = service();
    t.fail(fault);
    await failureOf(t, t.sink.send("m v=1 1"));
    assertEquals(t.clock.timers, []);
  }
  const t = service({ url: ["http://a", "http://b"] });
  t.server.ping = (url) => url.startsWith("http://b") ? new Promise(() => {}) : undefined;
  await t.sink.send("m v=1 1");
  await turn();
  assertEquals([t.clock.timers, t.sink.metrics().nodes[1].errors], [[], 0]);
});

it("sends that are made while no slot is free share a batch, with added records too", async () => {
  const t = service({ maxInFlight: 1 }, (_, __, clock) => clock.sleep(10));
  const sent = [t.sink.send("m v=0 1")];
  for (const line of lines(3, 1)) await t.clock.advance(1), sent.push(t.sink.send(line));
  t.sink.add("m v=4 5");
  await t.clock.run(Promise.all(sent));
  assertEquals(t.requests.map(({ lines }) => lines), [lines(1), lines(4, 1)]);
});

it("sends wait for room, and are taken in the order of the calls", async () => {
  const t = service({ maxBufferedRecords: 5, maxInFlight: 1 }, (_, __, clock) => clock.sleep(10));
  const sent = range(10).map((i) => t.sink.send(lines(7, i * 7).join("\n")));
  assertLedger(t.sink, { pending: 5 });
  await t.clock.run(Promise.all([t.sink.close(), ...sent]));
  assertEquals(t.stored, lines(70));
});

it("in an outage each send rejects after maxRetries, with its own records only", async () => {
  const t = service({ maxBufferedRecords: 6 });
  t.fail("503");
  t.sink.add("a v=1 1");
  // The first shares a batch with the added record, and the last finds the buffer full.
  const sent = [lines(2), lines(2, 2), lines(9, 4)].map((all) => t.sink.send(all).catch((e) => e));
  const errors = await t.clock.run(Promise.all(sent));
  assertEquals(errors.map((e) => e.undelivered.toSorted()), [
    lines(2),
    lines(2, 2),
    lines(9, 4).sort(),
  ]);
  assertEquals([t.requests.length, errors.every((e) => e.message.includes("503"))], [4, true]);
  // One that comes late in the outage gets its own retries, and no more.
  await t.clock.advance(600_000);
  const start = t.clock.now();
  assertEquals((await failureOf(t, t.sink.send("late v=1 1"))).undelivered, ["late v=1 1"]);
  assert(t.clock.now() - start > 4000 && t.clock.now() - start <= 8000);
  t.fail(undefined);
  await t.clock.run(t.sink.send("b v=1 1"));
  assertEquals([t.stored.toSorted(), t.errors], [["a v=1 1", "b v=1 1"], []]);
  assertLedger(t.sink, { written: 2, undelivered: 14 });
});

it("a bad record goes to onReject, or else rejects its own send, and the good ones are written", async () => {
  const refuse = ({ body }) => body.includes("x=") ? answer(400, { error: "partial write" }) : 204;
  const records = ["m v=NaN 1", "m v=2 2", "m x=3 3"];
  const t = service({}, refuse);
  const [bad, good] = [t.sink.send(records), t.sink.send("m v=4 4")];
  const error = await failureOf(t, bad, '"onReject"');
  await good;
  assertEquals([error.rejected.map((r) => r.line), error.undelivered], [
    [records[0], records[2]],
    [],
  ]);
  const own = service({ onReject: ({ line }) => own.sink.send(`dead n=${line.length} 1`) }, refuse);
  await own.clock.run(own.sink.send(records));
  assertEquals(own.stored, ["m v=2 2", "dead n=9 1", "dead n=7 1"]);
});

it("after a 401, sends reject at once for a while, and then the sink tries again", async () => {
  const t = service();
  t.fail(401);
  for (const line of lines(10)) {
    assertEquals((await assertRejects(() => t.sink.send(line), DeliveryError, "401")).undelivered, [
      line,
    ]);
  }
  assertEquals(t.requests.length, 1);
  t.fail(undefined);
  await t.clock.advance(30_000);
  await t.sink.send("m v=1 1");
  assertLedger(t.sink, { written: 1, undelivered: 10 });
});

it("send after close rejects with its records", async () => {
  const t = service();
  await t.clock.run(t.sink.close());
  assertEquals((await failureOf(t, t.sink.send(lines(2)), "closed")).undelivered, lines(2));
});

it("a send that has to wait keeps its own list of the records", async () => {
  const t = service({ maxBufferedRecords: 1 });
  const records = lines(3);
  const sent = t.sink.send(records);
  records.length = 0;
  await t.clock.run(sent);
  assertEquals(t.stored, lines(3));
});

it("a dead letter that is refused too does not hold a close up", async () => {
  const errors = [];
  const onReject = () => t.sink.send("dead v=1 1").catch((error) => errors.push(error.undelivered));
  const t = service({ onReject }, () => answer(400, { error: "partial write" }));
  await t.pipe(["m v=1 1"]);
  assertEquals(errors, [["dead v=1 1"]]);
});

it("a bad held record that nobody takes does not end a sink that only sends", async () => {
  const t = service(
    { onError: undefined, checkpoint: { store: memoryStore(), id: "a" } },
    ({ body }) => body[0] === "x" ? answer(400, { error: "partial write" }) : 204,
  );
  t.fail("503");
  await t.clock.run(t.sink.send("x v=1 1"));
  t.fail(undefined);
  await t.clock.run(t.sink.flush().then(() => t.sink.send("m v=1 1")));
  assertLedger(t.sink, { written: 1, rejected: 1 });
});

it("a send fails in time behind a long Retry-After, a suspect batch or a wrong path", async () => {
  const cases = [
    [{ maxRetryTimeMs: 5000 }, [answer(429, "", { "retry-after": "3600" })]],
    [{ batchSize: 1 }, ["500", "refused"]],
    [{}, [404, 404, 404, 404, 404]],
  ];
  for (const [options, faults] of cases) {
    const t = service(options);
    for (const fault of faults) t.fail(fault), t.sink.add("a v=1 1"), await t.clock.advance(15_000);
    for (const line of lines(2)) {
      const start = t.clock.now();
      await failureOf(t, t.sink.send(line));
      assert(t.clock.now() - start <= 8000);
    }
  }
});

it("alone, send rejects with what its submission has handed back", async () => {
  function submit([first, second], { reject, undelivered }) {
    reject({ reason: "bad", line: first });
    undelivered([second]);
    return { outcome: { cause: new Error("down") } };
  }
  const { send } = parts({}, { submissions: { submit } });
  const error = await assertRejects(() => send.send(["a", "b"]), Error, "down");
  assertEquals(error.rejected[0].line, "a");
  assertEquals(error.undelivered, ["b"]);
});

it("bytes without a final newline spoil the next send only if that goes on with their line", async () => {
  const t = rig();
  const send = (text) => t.clock.run(t.sink.send(bytes(text)));
  await assertRejects(() => send("m v=1 1"), DeliveryError, "do not end in a newline");
  await send("m v=2 2\n");
  for (const piece of ["c", "p", "u v=3 3\n"]) {
    await assertRejects(() => send(piece), DeliveryError);
  }
  await send("m v=4 4\n");
  assertEquals(t.stored, ["m v=2 2", "m v=4 4"]);
});
