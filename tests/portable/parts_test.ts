// Each part of the engine, built alone.

import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { it } from "@std/testing/bdd";
import { memoryStore } from "../../mod.ts";
import { notifier } from "../../src/base/async/notifier.ts";
import { batchOf } from "../../src/base/batch.ts";
import { Journal } from "../../src/checkpoint/journal.ts";
import { CLOSING, FINISHING, RUNNING, STOPPED } from "../../src/delivery/context.ts";
import { createCheckpointer } from "../../src/delivery/durability/checkpointer.ts";
import { createBackpressure } from "../../src/delivery/intake/backpressure.ts";
import { Batcher } from "../../src/delivery/intake/batcher.ts";
import { createErrorReporter } from "../../src/delivery/intake/error_reporter.ts";
import { createLifecycle } from "../../src/delivery/lifecycle.ts";
import { resolveLimits } from "../../src/delivery/limits.ts";
import { createMeter } from "../../src/delivery/metrics/meter.ts";
import { Ledger } from "../../src/delivery/queue/ledger.ts";
import { ANY_ORDER } from "../../src/delivery/queue/order.ts";
import { createQueue } from "../../src/delivery/queue/queue.ts";
import { dispatch } from "../../src/delivery/transport/dispatcher.ts";
import { isolate } from "../../src/delivery/transport/isolate.ts";
import { createNodePool } from "../../src/delivery/transport/nodes.ts";
import { retryBudgets } from "../../src/delivery/transport/retry.ts";
import { sender } from "../../src/delivery/transport/sender.ts";
import { NOT_SENT, WRITTEN } from "../../src/delivery/transport/verdict.ts";
import { TestClock, turn } from "../support/clock.ts";
import { bytes, range, text } from "../support/rig.ts";

const [never] = notifier();
const batch = (...records) => batchOf(records.map((record) => bytes(`${record}`)), "", "");
const textsOf = ({ bytes, ends }) =>
  Array.from(ends, (end, i) => text(bytes.subarray(ends[i - 1], end)));
const nonZero = (counts) => Object.fromEntries(Object.entries(counts).filter(([, n]) => n !== 0));

function context(options = {}) {
  const status = { phase: RUNNING, failure: undefined, changes: never };
  return { limits: resolveLimits(options), clock: new TestClock(), status, emit() {} };
}

function submitter(way = "stream") {
  const own = {
    way,
    spans: 0,
    back: [],
    countSpan: (change) => own.spans += change,
    reject: ({ line }) => void own.back.push(line),
    undelivered: (texts) => own.back.push(...texts()),
  };
  return own;
}

/** A queue with one job for each of `batches`, all from one submitter. */
function queueOf(...batches) {
  const [ledger, owner] = [new Ledger(), submitter()];
  const queue = createQueue(ledger, { textOf: text });
  let seq = 0;
  for (const one of batches) {
    for (const record of textsOf(one)) ledger.accept(record.length);
    owner.countSpan(1);
    const before = { taken: seq, position: `${seq}` };
    queue.push({ seq, spans: [{ submitter: owner, from: 0 }], before, ...ANY_ORDER.place(one) });
    seq += one.ends.length;
  }
  return { queue, owner, counts: ledger.counts };
}

it("isolate: named faults are handed back, and otherwise the batch is halved", () => {
  const parts = [batch(..."abc"), batch("d")];
  assertEquals(isolate(parts, { faults: new Map([[1, "bad"]]) }), {
    faults: [{ part: 0, index: 1, reason: "bad" }],
    rest: [{ part: 0, indices: [0, 2] }, { part: 1, indices: undefined }],
  });
  assertEquals(isolate(parts, { reason: "bad" }), {
    faults: [],
    rest: [{ part: 0, indices: [0] }, { part: 0, indices: [1, 2] }, { part: 1 }],
  });
  assertEquals(isolate([batch("a")], { reason: "bad" }).faults, [
    { part: 0, index: 0, reason: "bad" },
  ]);
});

it("isolate: the lowest rank is at fault in every part, and the upper half goes next", () => {
  const rank = (record) => BigInt(text(record));
  const { faults, rest } = isolate([batch(9, 3, 7, 5, 8), batch(1, 4)], { reason: "old", rank });
  assertEquals(faults.map(({ part, index }) => [part, index]), [[0, 1], [1, 0]]);
  assertEquals(rest.map(({ indices }) => indices), [[4, 0], [3, 2], [1]]);
});

it("the queue moves each record to one outcome, and leaves a job alone while it is sent", () => {
  const { queue, owner, counts } = queueOf(batch(..."abc"), batch("d"));
  const job = queue.start();
  queue.beginRequest(job);
  queue.drop(() => true);
  assertEquals([owner.back, queue.jobs, queue.firstAtRisk().taken], [["d"], [job], 0]);
  queue.rejected(job, [{ part: 0, indices: [1] }], [{ part: 0, indices: [0, 2] }], false);
  queue.written(job);
  queue.remove(job);
  assertEquals(nonZero(counts), {
    received: 4,
    written: 2,
    rejected: 1,
    undelivered: 1,
    writtenBytes: 2,
  });
  assertEquals([owner.spans, queue.started, queue.firstAtRisk()], [0, 0, undefined]);
});

it("the batcher closes by size and by time, and rolls a bad record back", async () => {
  const [own, closed] = [context({ batchSize: 2 }), []];
  const batcher = new Batcher(own, {
    destination: { textOf: text },
    ledger: new Ledger(),
    tuner: { setting: own.limits },
    changes: never,
    resumePoint: () => ({ taken: 0 }),
    mayLeave: () => true,
    enqueue: (one, { seq }, cause) => closed.push([textsOf(one), seq, cause]),
  });
  const codec = {
    append(record) {
      batcher.out.ascii(record);
      if (record === "bad") throw new Error("bad");
      return true;
    },
  };
  const owner = submitter();
  const append = (record) => (batcher.append(codec, record, owner, 0), batcher.closeIfFull());
  append("a");
  assertThrows(() => append("bad"));
  assertEquals([append("b"), append("c")], [true, false]);
  await own.clock.advance(100);
  assertEquals(closed, [[["a", "b"], 0, "size"], [["c"], 2, "time"]]);
});

it("backpressure reads the ledger's counts", () => {
  const counts = { pending: 9, pendingBytes: 99 };
  const own = context({ maxBufferedRecords: 10, maxBufferedBytes: 100 });
  const { isFull } = createBackpressure(own, counts, []);
  const seen = [{}, { pending: 10 }, { pending: 0, pendingBytes: 100 }]
    .map((change) => (Object.assign(counts, change), isFull()));
  assertEquals(seen, [false, true, true]);
});

it("the dispatcher starts jobs in order, as slots free up", async () => {
  const { queue } = queueOf(batch("a"), batch("b"), batch("c"));
  const [started, [changes, notify]] = [[], notifier()];
  const deliver = (job) => (started.push(job.seq), Promise.resolve());
  dispatch({ queue, slots: () => 2, admits: () => true, deliver }, changes);
  notify();
  await turn();
  assertEquals(started, [0, 1]);
  queue.remove(queue.jobs[1]);
  notify();
  await turn();
  assertEquals(started, [0, 1, 2]);
});

it("the sender finds a bad record, and does not count a request that was never made", async () => {
  const { queue, owner, counts } = queueOf(batch(..."abcd"));
  const [own, requests] = [context(), []];
  const meter = createMeter(own.clock);
  let isFirst = true;
  function send(one) {
    if (isFirst) return isFirst = false, NOT_SENT;
    requests.push(textsOf(one).join(""));
    return requests.at(-1).includes("c") ? { kind: "refused", reason: "bad" } : WRITTEN;
  }
  const deliver = sender(own, {
    destination: { send, textOf: text },
    order: ANY_ORDER,
    queue,
    meter,
    pool: { attempt: async ({ run }) => ({ verdict: await run(), ms: 1 }) },
    tuner: { setting: own.limits },
    supervise: () => () => {},
  });
  await deliver(queue.start());
  assertEquals([requests, owner.back], [["abcd", "ab", "cd", "c", "d"], ["c"]]);
  assertEquals([counts.written, meter.snapshot(counts, {}).requests, queue.jobs], [3, 5, []]);
});

it("the node pool leaves a failed node out, and gives the task to another", async () => {
  const own = context();
  const clients = ["a", "b"].map((url) => ({ url, ping: () => Promise.resolve({ status: 204 }) }));
  const pool = createNodePool(own, clients, "/ping", never);
  const run = ({ url }) => url === "a" ? { kind: "retry", error: new Error("down") } : WRITTEN;
  const tried = [];
  for (const _ of range(4)) {
    tried.push((await pool.attempt({ order: 0, isWanted: () => true, run })).node.client.url);
  }
  assertEquals([tried.join(""), pool.isOutage(), own.clock.timers], ["abbb", false, []]);
});

it("each way in has its own retry budget", () => {
  const own = context();
  const isSpent = retryBudgets(own, {}, 1, () => true);
  const streak = { since: own.clock.now(), tries: 4, closingTries: 0, probes: 0 };
  const spent = () => ["send", "stream", "add"].filter((way) => isSpent(way, streak));
  assertEquals(spent(), ["send"]);
  own.clock.time += 300_000;
  assertEquals(spent(), ["send", "stream"]);
  [own.status.phase, streak.closingTries, streak.tries] = [FINISHING, 3, 7];
  assertEquals(spent(), ["send", "stream", "add"]);
});

it("the checkpointer holds jobs in an outage, and moves the position past them", async () => {
  const { queue, owner, counts } = queueOf(batch("a", "b"));
  const own = context();
  let isOutage = false;
  const checkpointer = createCheckpointer(own, {
    options: {},
    destination: {},
    journal: new Journal(memoryStore(), "id", "here", async (task) => await task()),
    queue,
    pool: { isOutage: () => isOutage, changes: never },
    tuner: { setting: own.limits },
    resumePoint: () => ({ taken: 2, position: "2" }),
    onCommit() {},
  });
  await checkpointer.commit(true);
  assertEquals([checkpointer.position(), counts.held], [undefined, 0]);
  isOutage = true;
  await checkpointer.settled();
  assertEquals([checkpointer.position(), counts.held, owner.spans], [2, 2, 0]);
});

it("the error reporter groups records by their cause, and keeps those that nobody heard", async () => {
  const [own, heard, unheard] = [context(), [], []];
  const onError = ({ cause, undelivered }) =>
    cause === "unheard" ? Promise.reject() : Promise.resolve(heard.push(undelivered));
  const reporter = createErrorReporter(own, onError, undefined, (r) => unheard.push(r.undelivered));
  for (const [cause, line] of [["x", "a"], ["unheard", "b"], ["x", "c"]]) {
    reporter.report(cause, [line]);
  }
  await own.clock.advance(100);
  assertEquals([heard, unheard], [[["a", "c"]], [["b"]]]);
});

it("the lifecycle goes through its phases once, and its deadline ends what hangs", async () => {
  const [clock, steps] = [new TestClock(), []];
  const step = (name, result?) => () => (steps.push([name, lifecycle.status.phase]), result);
  const lifecycle = createLifecycle(clock, { closeTimeoutMs: 50 }, {
    onFinish: step("finish"),
    caughtUp() {},
    deliver: step("deliver", new Promise(() => {})),
    settle() {},
    abortRequests() {},
  });
  lifecycle.open();
  const hanging = assertRejects(() => lifecycle.runCallback(() => new Promise(() => {})));
  lifecycle.close();
  lifecycle.close();
  await clock.run(lifecycle.reach(STOPPED));
  assertEquals(steps, [["finish", FINISHING], ["deliver", CLOSING]]);
  assertEquals(await hanging, lifecycle.status.failure.cause);
});
