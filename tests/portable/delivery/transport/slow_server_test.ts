// A server that is up, but needs longer for a batch than a request may take.

import { assert, assertEquals, assertRejects } from "@std/assert";
import { it } from "@std/testing/bdd";
import { DeliveryError } from "../../../../mod.ts";
import { assertLedger, lines, range, rig } from "../../../support/rig.ts";

const never = () => new Promise(() => {});

function open(options, script) {
  const events = [];
  const t = rig({ onEvent: (event) => events.push(event), ...options }, script);
  const alarms = () => events.filter(({ type }) => ["nodeDown", "failure", "retry"].includes(type));
  return { ...t, alarms };
}

/**
 * Like openGemini on two cores, it has two workers, which need 200 ms for each new measurement. They
 * finish a request even if its client has given up.
 */
function makesMeasurements() {
  const made = new Set();
  const workers = [Promise.resolve(), Promise.resolve()];
  let waiting = Promise.resolve();
  async function work(lines, clock) {
    for (const name of lines.map((line) => line.split(" ")[0])) {
      if (!made.has(name)) await clock.sleep(200);
      made.add(name);
    }
  }
  return ({ lines, signal }, _, clock) =>
    new Promise((resolve) => {
      waiting = waiting.then(async () => {
        const free = await Promise.race(workers.map((worker, i) => worker.then(() => i)));
        workers[free] = work(lines, clock).then(() => resolve(signal.aborted ? 499 : 204));
      });
    });
}

it("1,000 new measurements are written by every way in, without an alarm", async () => {
  const all = range(1000).map((i) => `m${i} v=1 1`);
  const ways = {
    pipe: (t) => t.pipe([all]),
    add: (t) => (t.sink.add(all), t.clock.run(t.sink.close())),
    send: (t) => t.clock.run(t.sink.send(all)),
  };
  for (const [name, write] of Object.entries(ways)) {
    const t = open({ onError: () => {} }, makesMeasurements());
    await write(t);
    assertLedger(t.sink, { written: 1000 });
    assertEquals([t.stored, t.alarms()], [all, []], name);
    assert(t.requests.length < 30, `${t.requests.length} requests`);
  }
});

it("a node that answers pings and no write is down after one more request", async () => {
  const t = open({}, never);
  await assertRejects(() => t.clock.run(t.sink.send(lines(100))), DeliveryError, "timed out");
  assertEquals(t.requests.map(({ lines }) => lines.length), [100, 1, 1, 1, 1]);
  assertEquals([t.alarms()[0].type, t.sink.metrics().nodes[0].up], ["nodeDown", false]);
});

it("a timeout is a failure at once if the ping fails too, or if retries are off", async () => {
  const silent = open({}, never);
  silent.server.ping = never;
  for (const t of [silent, open({ maxRetries: 0 }, never)]) {
    await assertRejects(() => t.clock.run(t.sink.send(lines(100))), DeliveryError, "timed out");
    assertEquals(t.requests.map(({ lines }) => lines.length), [100]);
  }
});

it("a node that hangs on writes is left out, although another takes the smaller ones", async () => {
  const options = { url: ["http://a", "http://b"], batchSize: 10, adaptive: false };
  const t = open(options, ({ url }) => url.startsWith("http://a") ? never() : 204);
  for (const round of range(10)) await t.clock.run(t.sink.send(lines(10, round * 10)));
  assertLedger(t.sink, { written: 100 });
  assertEquals(t.sink.metrics().nodes.map(({ up }) => up), [false, true]);
});
