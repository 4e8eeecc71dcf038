import { assert, assertEquals, assertMatch, assertRejects, assertThrows } from "@std/assert";
import { it } from "@std/testing/bdd";
import { DeliveryError, toPrometheus } from "../../../mod.ts";
import { turn } from "../../support/clock.ts";
import { answer, assertLedger, lines, range, rig, streamOf } from "../../support/rig.ts";

const sizes = ({ requests }) => requests.map(({ lines }) => lines.length);
const never = () => new Promise(() => {});

it("batches close on count, bytes, shouldFlush and close", async () => {
  const cases = [
    [{ batchSize: 3 }, [3, 3, 1], { size: 2, manual: 1 }],
    [{ maxBatchBytes: 20 }, [2, 2, 2, 1], { bytes: 3, manual: 1 }],
    [{ shouldFlush: ({ points }) => points === 4 }, [4, 3], { manual: 2 }],
  ];
  for (const [options, expected, flushes] of cases) {
    const t = rig(options);
    await t.pipe([lines(7)]);
    assertEquals([sizes(t), t.stored, t.clock.timers], [expected, lines(7), []]);
    assertEquals(t.sink.metrics().flushes, { size: 0, bytes: 0, time: 0, manual: 0, ...flushes });
  }
});

it("one record, then silence, is sent within the interval", async () => {
  const { sink, clock, stored } = rig({ flushIntervalMs: 100 });
  await sink.getWriter().write("m v=1 1");
  await clock.advance(99);
  assertEquals(stored, []);
  await clock.advance(1);
  assertEquals([stored, sink.metrics().timeInBuffer.max], [["m v=1 1"], 100]);
});

it("1,000 writes that nobody awaits each arrive once, before flush resolves", async () => {
  const t = rig({ batchSize: 10, maxBufferedRecords: 100 }, (_, __, clock) => clock.sleep(50));
  const writer = t.sink.getWriter();
  for (const line of lines(1000)) writer.write(line);
  await t.clock.run(t.sink.flush());
  assertEquals(t.stored.toSorted(), lines(1000).sort());
  await t.clock.run(writer.close());
  // Node 20 throws here, for any stream, where the others reject.
  await assertRejects(async () => await writer.write("m v=1"));
  await t.sink.flush();
});

it("the first request goes alone, and then several are in flight", async () => {
  const t = rig({ batchSize: 1, adaptive: false, maxInFlight: 3 }, (_, __, c) => c.sleep(10));
  await t.pipe([lines(7)]);
  assertEquals(t.requests.map(({ at }) => at - t.requests[0].at), [0, 10, 10, 10, 20, 20, 20]);
});

it("a source that never pauses lets requests move before it fills the buffer", async () => {
  const ahead = [];
  const t = rig({ batchSize: 100, adaptive: false }, async (_, __, clock) => {
    ahead.push(t.sink.metrics().pointsPending);
    await clock.sleep(0);
  });
  await t.pipe([range(5000).map((i) => `m s="${"x".repeat(1000)}" ${i + 1}`)]);
  assertEquals(t.stored.length, 5000);
  assert(ahead[0] <= 700, `${ahead[0]} records were taken before the first request`);
  assertEquals(t.sink.metrics().timeInBuffer.max, 0);
});

it("an answer lets such a source go on, without waiting for a timer", async () => {
  const t = rig({ batchSize: 300, adaptive: false, maxInFlight: 1 });
  streamOf([range(3000).map((i) => `m s="${"x".repeat(1000)}" ${i + 1}`)]).pipeTo(t.sink);
  await turn();
  assertEquals([t.stored.length, t.clock.timers], [3000, []]);
});

it("a stalled server stops the source, and the signal ends the pipe", async () => {
  for (const limit of [{ maxBufferedRecords: 50 }, { maxBufferedBytes: 400 }]) {
    const controller = new AbortController();
    const t = rig({ ...limit, batchSize: 10, signal: controller.signal }, never);
    let pulled = 0;
    const endless = {
      [Symbol.iterator]: () => ({ next: () => ({ value: (pulled++, "m v=1 1") }) }),
    };
    const piped = streamOf(endless).pipeTo(t.sink);
    await t.clock.advance(1000);
    assertEquals(pulled, 50);
    controller.abort(new Error("enough"));
    const error = await assertRejects(() => t.clock.run(piped), DeliveryError, "enough");
    assertEquals([error.undelivered.length, t.clock.timers], [50, []]);
    assertLedger(t.sink, { undelivered: 50 });
  }
});

it("close outlasts 503, a reset and a timeout, with the same bytes", async () => {
  const steps = [() => 503, () => Promise.reject(new TypeError("reset")), never, () => 204];
  const t = rig({}, (_, n) => steps[n]());
  await t.pipe(["m v=1"]);
  assertEquals(new Set(t.requests.map(({ body }) => body)).size, 1);
  const { requests, retries, writeErrors, failureLatency } = t.sink.metrics();
  assertEquals([requests, retries, writeErrors, failureLatency.max], [4, 3, 3, 30_000]);
});

it("under constant 503, all batches share one doubling, jittered backoff", async () => {
  const t = rig({ batchSize: 1, maxRetries: 5, maxRetryDelayMs: 5000 }, (_, n) => n ? 503 : 204);
  const error = await assertRejects(() => t.pipe([lines(9)]), DeliveryError, "503");
  const times = [...new Set(t.requests.map(({ at }) => at))];
  assertEquals([t.requests.length, times.length], [1 + 4 + 5, 6]);
  [1000, 2000, 4000, 5000, 5000].forEach((most, i) => {
    const wait = times[i + 1] - times[i];
    assert(wait > most / 2 && wait < most, `${wait} for ${most}`);
  });
  assertEquals([error.undelivered, t.sink.metrics().failedBatches], [lines(8, 1), 8]);
});

it("Retry-After wins over the backoff", async () => {
  const date = new Date(1_700_000_100_000).toUTCString();
  const t = rig({}, (_, n) => n < 2 ? answer(429, "", { "retry-after": ["40", date][n] }) : 204);
  await t.pipe(["m v=1"]);
  assertEquals(t.requests.map(({ at }) => at - t.requests[0].at), [0, 40_000, 100_000]);
});

it("the server's message decides, not its status", async () => {
  const cases = [
    [400, "readonly now and writing is not allowed", "written"],
    [400, "server is closing", "written"],
    [403, "disable write!", "written"],
    [500, "can't map point to shard", "written"],
    [500, "duplicate tag", "rejected"],
    [400, "partial write: invalid measurement name: disable write dropped=1", "rejected"],
    [500, "retention policy not found: x", "undelivered"],
    [400, "Client sent an HTTP request to an HTTPS server.", "undelivered"],
  ];
  for (const [status, error, end] of cases) {
    const t = rig({ onReject() {} }, (_, n) => n === 0 ? answer(status, { error }) : 204);
    await t.pipe(["m v=1"]).catch(() => {});
    assertLedger(t.sink, { [end]: 1 });
  }
});

it("a page, a redirect or refused credentials cost one request", async () => {
  const cases = [[200, "base address"], [302, "Redirects"], [401, "credentials"]];
  for (const [status, hint] of cases) {
    const options = { batchSize: 1, url: "http://u:hunter2@h:1" };
    const t = rig(options, () => answer(status, "<html>hunter2</html>"));
    const error = await assertRejects(() => t.pipe([lines(5)]), DeliveryError, hint);
    assertEquals([t.requests.length, t.requests[0].redirect], [1, "manual"]);
    assertEquals([error.undelivered, error.message.includes("hunter2")], [lines(5), false]);
  }
});

it("credentials, the retention policy and headers are sent as text", async () => {
  const sent = async (options) => {
    const t = rig(options);
    await t.pipe(["m v=1"]);
    return t.requests[0];
  };
  const request = await sent({
    url: "http://u%40x:p%C3%A9@h:1/base/",
    database: "a&b",
    retentionPolicy: "r p",
    headers: { "X-Team": "a" },
  });
  assertEquals(request.url, "http://h:1/base/write?db=a%26b&rp=r%20p");
  assertEquals(request.headers.authorization, "Basic dUB4OnDDqQ==");
  assertEquals(request.headers["x-team"], "a");
  assertEquals((await sent({ token: "u:p" })).headers.authorization, "Token u:p");
  assertEquals((await sent({ token: "a.b.c" })).headers.authorization, "Bearer a.b.c");
});

it("a 413 splits the batch, and a lone oversized record is handed back", async () => {
  const rejected = [];
  const big = `m s="${"x".repeat(2000)}" 1`;
  const t = rig(
    { onReject: (r) => rejected.push(r) },
    ({ body }) => body.length > 1000 ? 413 : 204,
  );
  await t.pipe([lines(300), big, lines(300, 300)]);
  assertEquals([t.stored, rejected.map(({ line }) => line)], [lines(600), [big]]);
  assertEquals(t.sink.metrics().dynamicBatchSize, 500);
});

it("a refusal that names no line is found by bisecting, under a passing failure too", async () => {
  const rejected = [];
  const refuse = answer.bind(null, 400, { error: "partial write: too many series dropped=1" });
  const t = rig({ onReject: (r) => rejected.push(r) }, ({ lines }, n) => {
    return n === 3 ? 503 : lines.includes("m v=77 78") ? refuse() : 204;
  });
  await t.pipe([lines(1000).join("\n")]);
  assertEquals(rejected, [
    {
      code: "refused",
      reason: "partial write: too many series",
      line: "m v=77 78",
      lineNumber: 78,
    },
  ]);
  assertLedger(t.sink, { written: 999, rejected: 1 });
});

it("without onReject, what came before is delivered and the rest is handed back", async () => {
  const t = rig();
  const chunks = [["m v=1 1", "m v=NaN 2", "m v=3 3", "m v= 4"], "m v=5 5"];
  const error = await assertRejects(() => t.pipe(chunks), DeliveryError, '"v" is "NaN"');
  assertEquals([t.stored, error.undelivered], [["m v=1 1"], ["m v=3 3"]]);
  assertEquals(error.rejected.map(({ line }) => line), ["m v=NaN 2", "m v= 4"]);
  assertLedger(t.sink, { written: 1, rejected: 2, undelivered: 1 });
  assertEquals(error.rejected[0].record, "m v=NaN 2");
  await assertRejects(() => rig({}, () => 503).pipe(chunks), DeliveryError, "The sink failed too");
});

it("onReject is awaited, and what it throws ends the stream with the record", async () => {
  const cause = new Error("disk full");
  const t = rig({ onReject: () => t.clock.sleep(500).then(() => Promise.reject(cause)) });
  const error = await assertRejects(() => t.pipe(["m v=1 1", "m v="]), DeliveryError);
  assertEquals([error.cause, error.rejected.length, t.stored], [cause, 1, ["m v=1 1"]]);
});

it("a timed flush that fails for good reaches the caller with its lines", async () => {
  const t = rig({ maxRetries: 0 }, () => 503);
  // The source is quiet until long after the failure.
  async function* source() {
    yield { measurement: "m", tags: { d: "E:\\" }, fields: { v: 1 }, timestamp: 1 };
    await t.clock.sleep(200);
    await t.sink.flush().catch(() => {});
  }
  const error = await assertRejects(() => t.pipe(source()), DeliveryError, "503");
  const again = rig();
  await again.pipe([error.undelivered]);
  assertEquals(again.stored, t.requests[0].lines);
  assertEquals(again.stored, ["m,d=E:\\\\ v=1 1000000"]);
});

it("when the source fails, what it gave is delivered and its error surfaces", async () => {
  const cause = new Error("source");
  async function* source() {
    yield* [lines(3), new TextEncoder().encode("m v=12")];
    throw cause;
  }
  const t = rig({}, (_, n) => n ? 204 : 503);
  assertEquals(await assertRejects(() => t.pipe(source())), cause);
  assertEquals(t.stored, lines(3));
  const error = await assertRejects(() => rig({}, () => 503).pipe(source()), DeliveryError, "503");
  assertEquals([error.cause, error.undelivered], [cause, lines(3)]);
});

it("with ordered, a write waits for the one that it overwrites, and no other does", async () => {
  const t = rig({ ordered: true, batchSize: 2 }, (_, n, clock) => n === 1 ? clock.sleep(500) : 204);
  await t.pipe([[...lines(2), "a v=1 1", "b v=1 1", "c v=1 1", "c v=2 1", "d v=1 1", "a v=2 1"]]);
  assertEquals(t.stored.slice(2), [
    "c v=1 1",
    "c v=2 1",
    "a v=1 1",
    "b v=1 1",
    "d v=1 1",
    "a v=2 1",
  ]);
  assertEquals(sizes(t), [2, 2, 1, 1, 2]);
});

it("an observer that throws changes nothing, and sees each step", async () => {
  const types = [];
  const onEvent = ({ type }) => (types.push(type), JSON.parse("{"));
  const t = rig({ onEvent }, (_, n) => n ? 204 : 503);
  await t.pipe([lines(2)]);
  assertEquals([types, t.stored], [["flush", "nodeDown", "retry", "nodeUp"], lines(2)]);
});

it("metrics are a snapshot, and Prometheus labels stay text", async () => {
  const t = rig({ batchSize: 5 }, (_, __, clock) => clock.sleep(1000));
  const before = t.sink.metrics();
  await t.pipe([range(10).map(() => "m v=1 1")]);
  const metrics = t.sink.metrics();
  assertEquals([before.batchPoints.count, metrics.batchPoints.count], [0, 2]);
  assertEquals([metrics.totalBytesWritten, metrics.pointsPerSecond], [80, 5]);
  assertEquals(metrics.lastSuccessfulWriteTime, t.clock.now());
  const exposed = toPrometheus(metrics, { job: 'a"\n\\' });
  for (const line of exposed.trimEnd().split("\n")) {
    assertMatch(line, /^# TYPE \w+ \w+$|^opengemini_sink_\w+\{job="a\\"\\n\\\\".*\} [\d.]+$/);
  }
  assertMatch(exposed, /^opengemini_sink_points_written_total\S+ 10$/m);
  assertMatch(exposed, /^opengemini_sink_write_latency_seconds_bucket\S+le="1"\} 2$/m);
  assertThrows(() => toPrometheus(metrics, { "a b": "" }), TypeError, '"a b"');
  await t.clock.advance(61_000);
  assertEquals(t.sink.metrics().pointsPerSecond, 0);
});

it("writes that nobody awaited are handed back too", async () => {
  const t = rig({ maxBufferedRecords: 20 }, () => 401);
  const writer = t.sink.getWriter();
  const ends = await t.clock.run(Promise.allSettled(lines(1000).map((line) => writer.write(line))));
  assertEquals(ends.at(-1).reason.undelivered, lines(1000));
});

it("no request starts after the signal has fired", async () => {
  const controller = new AbortController();
  const t = rig(
    { signal: controller.signal },
    () => (controller.abort(), answer(404, "database not found")),
  );
  await assertRejects(() => t.pipe(["m v=1"]), DeliveryError);
  assertEquals(t.requests.length, 1);
});
