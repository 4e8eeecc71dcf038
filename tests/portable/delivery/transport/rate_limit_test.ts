import { assert, assertEquals, assertThrows } from "@std/assert";
import { it } from "@std/testing/bdd";
import { memoryStore, openGeminiSink } from "../../../../mod.ts";
import { fromProperties } from "../../../../src/config/mod.ts";
import { RateLimit } from "../../../../src/delivery/transport/rate_limit.ts";
import { NOT_SENT, WRITTEN } from "../../../../src/delivery/transport/verdict.ts";
import { TestClock } from "../../../support/clock.ts";
import { answer, assertLedger, lines, rig, service } from "../../../support/rig.ts";

/** Checks that no request has over a second's records, and that each waits for those before it. */
function assertPaced(requests, perSecond) {
  for (const [i, { at, lines }] of requests.entries()) {
    assert(lines.length <= perSecond, `request ${i} has ${lines.length} records`);
    const pauseMs = (requests[i + 1]?.at ?? Infinity) - at;
    assert(pauseMs >= lines.length * 1000 / perSecond - 0.01, `request ${i + 1} is early`);
  }
}

it("a rate limit charges the requests that carry records, and only if they were made", () => {
  const clock = new TestClock();
  const limit = new RateLimit(clock, 100);
  limit.started(50);
  limit.ended(50, WRITTEN);
  assertEquals(limit.opensAt(1), clock.now() + 500);
  assert(limit.opensAt(0) <= clock.now());
  limit.started(20);
  limit.ended(20, NOT_SENT);
  assertEquals(limit.opensAt(1), clock.now() + 500);
  clock.time += 60_000;
  limit.started(100);
  assertEquals(limit.opensAt(1), clock.now() + 1000);
});

it("maxRecordsPerSecond paces a pipe, and takes no longer than it must", async () => {
  const t = rig({ maxRecordsPerSecond: 1000 });
  const startedAt = t.clock.now();
  await t.pipe([lines(20_000)]);
  assertLedger(t.sink, { written: 20_000 });
  assertPaced(t.requests, 1000);
  assertEquals(Math.round(t.clock.now() - startedAt), 19_000);
  assertEquals(t.clock.timers, []);
});

it("maxRecordsPerSecond counts resends, and the halves of a refused batch", async () => {
  const script = ({ lines }, n) => {
    if (n % 3 === 1) return 503;
    return lines.includes("m v=7 8") ? answer(400, { error: "partial write: bad" }) : 204;
  };
  const t = rig({ maxRecordsPerSecond: 10, retryDelayMs: 1, onReject() {} }, script);
  await t.pipe([lines(40)]);
  assertLedger(t.sink, { written: 39, rejected: 1 });
  assertPaced(t.requests, 10);
});

it("maxRecordsPerSecond paces a backlog that an earlier run has held", async () => {
  const checkpoint = { store: memoryStore(), id: "a" };
  const down = service({ checkpoint });
  down.fail("refused");
  await down.pipe([lines(12_000)]).catch(() => {});
  const t = rig({ checkpoint, maxRecordsPerSecond: 700 });
  await t.clock.run(t.sink.close());
  assertEquals(t.stored.length, 12_000);
  assertPaced(t.requests, 700);
});

it("the wait for maxRecordsPerSecond is no latency, and does not shrink the load", async () => {
  const options = { maxRecordsPerSecond: 100, batchSize: 50, adaptive: { targetLatencyMs: 100 } };
  const t = rig(options, (_, __, clock) => clock.sleep(10));
  await t.pipe([lines(10_000)]);
  const { writeLatency, dynamicBatchSize } = t.sink.metrics();
  assertEquals(Math.round(writeLatency.max), 10);
  assert(dynamicBatchSize >= 50, `the batch size has fallen to ${dynamicBatchSize}`);
});

it("maxRecordsPerSecond has a configuration key, and is a whole number", () => {
  const config = fromProperties("opengemini.connector.max.records.per.second=500");
  assertEquals(config, { maxRecordsPerSecond: 500 });
  const open = () => openGeminiSink({ database: "db", maxRecordsPerSecond: 0.5 });
  assertThrows(open, TypeError, "a whole number from 1");
});
