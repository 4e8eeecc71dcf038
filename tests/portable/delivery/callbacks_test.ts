import { assertEquals, assertRejects } from "@std/assert";
import { it } from "@std/testing/bdd";
import { DeliveryError, memoryStore } from "../../../mod.ts";
import { held } from "../../support/backlog.ts";
import { parts } from "../../support/parts.ts";
import { answer, assertLedger, lines, service } from "../../support/rig.ts";

it("what onEvent throws is ignored", async () => {
  const seen = [];
  const { callbacks } = parts({
    onEvent(event) {
      seen.push(event.type);
      throw new Error("observer");
    },
  });
  await callbacks.emit({ type: "nodeUp", node: "a" });
  assertEquals(seen, ["nodeUp"]);
});

it("without onReject, a bad record becomes an error that names the option", async () => {
  const { callbacks } = parts();
  await assertRejects(
    () => callbacks.onReject({ reason: "bad", line: "x" }, "stream"),
    Error,
    '"onReject"',
  );
});

it("after an abort, nothing waits for a callback that never returns", async () => {
  const { callbacks } = parts();
  const call = callbacks.run(() => new Promise(() => {}), "stream");
  callbacks.stopWaiting(new Error("aborted"));
  await assertRejects(() => call, Error, "aborted");
});

/** Refuses each request that has a line of the measurement "bad". */
function refuseBad({ lines }) {
  const count = lines.filter((line) => line.startsWith("bad")).length;
  return count > 0 ? answer(400, { error: `partial write: no dropped=${count}` }) : 204;
}

const deadLetterOf = ({ line }) => line.replace("bad", "dead");
const deadLetters = ({ stored }) => stored.filter((line) => line.startsWith("dead"));

it("onReject may write a dead letter, even for the last batch of a pipe", async () => {
  for (const way of ["add", "send"]) {
    const onReject = (rejection) => t.sink[way](deadLetterOf(rejection));
    const t = service({ onReject, maxInFlight: 1 }, refuseBad);
    await t.pipe(["m v=1 1", "bad v=2 2", "bad v=3 3"]);
    assertEquals(t.stored, ["m v=1 1", "dead v=2 2", "dead v=3 3"]);
    assertEquals(t.errors, []);
  }
});

it("onReject may await a dead letter while a backlog drains", async () => {
  const cases = [[{ ordered: true }, 2, "flush"], [{}, 40_000, "flush"], [{}, 2, "close"]];
  for (const [options, count, end] of cases) {
    const onReject = (rejection) => t.sink.send(deadLetterOf(rejection));
    const t = held({ ...options, onReject }, refuseBad);
    t.fail("503");
    t.sink.add(lines(count).map((line, i) => i % 2000 === 0 ? line.replace("m", "bad") : line));
    await t.clock.run(t.sink.checkpoint());
    t.fail(undefined);
    await t.clock.run(t.sink[end]());
    assertEquals(deadLetters(t).length, Math.ceil(count / 2000));
  }
});

it("what onCommit sends in an outage is held, and what it sends at the close is written", async () => {
  const onCommit = (position) => t.sink.send(`audit v=${position} 1`);
  const position = (line) => Number(line.at(-1));
  const t = service({ checkpoint: { store: memoryStore(), id: "a", position, onCommit } });
  const writer = t.sink.getWriter();
  t.fail("503");
  await writer.write("m v=1 1");
  await t.clock.advance(60_000);
  assertLedger(t.sink, { held: 2 });
  t.fail(undefined);
  await writer.write("m v=2 2");
  await t.clock.run(writer.close());
  assertEquals(t.stored.filter((line) => line.startsWith("audit")), ["audit v=1 1", "audit v=2 1"]);
});

it("a send that a callback awaits gets its outcome when the sink fails", async () => {
  const onReject = () => t.sink.send("dead v=1 1");
  const t = service({ onReject, maxInFlight: 1, batchSize: 1 }, () => 404);
  const error = await assertRejects(() => t.pipe(["m v=1 1", "m v="]), DeliveryError);
  assertEquals(error.undelivered, ["m v=1 1"]);
  assertEquals(error.rejected[0].line, "m v=");
});

it("a close turns away what does not come from a callback", async () => {
  const t = service({}, (_request, _n, clock) => clock.sleep(50));
  t.sink.add("m v=1 1");
  const closed = t.sink.close();
  await t.clock.advance(10);
  assertEquals(t.sink.add("m v=2 2"), false);
  await assertRejects(() => t.clock.run(t.sink.send("m v=3 3")), DeliveryError, "closed");
  await t.clock.run(closed);
  assertEquals(t.stored, ["m v=1 1"]);
});

it("a close ends although onReject adds each refused record again", async () => {
  for (const line of ["bad v=1 1", "m v="]) {
    const t = service({ onReject: () => t.sink.add(line) }, refuseBad);
    t.sink.add(line);
    await t.clock.run(t.sink.close());
    await t.clock.advance(1000);
    assertEquals(t.clock.timers, []);
  }
});

it("a callback that returns a call which waits for it fails at once", async () => {
  for (const name of ["flush", "checkpoint"]) {
    const t = held({ onReject: () => t.sink[name]() });
    await assertRejects(() => t.pipe(["m v="]), DeliveryError, `A callback waits for "${name}"`);
  }
  let closed;
  const t = service({ onError: () => closed = t.sink.close() });
  t.sink.add("m v=");
  await t.clock.advance(100);
  const error = await assertRejects(() => t.clock.run(closed), DeliveryError, 'for "close"');
  assertEquals(error.rejected[0].line, "m v=");
});

it("a callback may return a flush that does not wait for it", async () => {
  const t = service({ onReject: () => t.sink.flush() });
  await t.clock.run(t.sink.send(["m v=", "m v=1 1"]));
  assertLedger(t.sink, { written: 1, rejected: 1 });
});
