// An endpoint's limits on memory and on time.

import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { it } from "@std/testing/bdd";
import { DeliveryError } from "../../../mod.ts";
import { gzip } from "../../../src/base/gzip.ts";
import { portOf } from "../../../src/delivery/submit.ts";
import { taken } from "../../../src/source/answers.ts";
import { lineProtocolSource } from "../../../src/source/mod.ts";
import { endpointSettings } from "../../../src/source/options.ts";
import { endpoint as route } from "../../../src/source/reader.ts";
import { WriteSubmitter } from "../../../src/source/submission.ts";
import { TestClock } from "../../support/clock.ts";
import { endpoint, request } from "../../support/endpoint.ts";
import { answer, assertLedger, bytes, lines, range, rig } from "../../support/rig.ts";

it("ingestHandler bounds a request by bytes, and lineProtocolSource by 10,000 lines", async () => {
  const body = lines(12_000).join("\n");
  const t = endpoint();
  assertEquals([await t.post(body), t.stored.length], [204, 12_000]);
  assertEquals((await lineProtocolSource({ auth: "none" }).fetch(request(body))).status, 413);
});

it("concurrent requests share one budget, counted after inflating", async () => {
  const t = endpoint({ maxTotalBytes: 250_000, script: (_, __, clock) => clock.sleep(100) });
  const packed = await gzip(bytes(`m s="${"x".repeat(100_000)}" 1`));
  const post = () => t.send(request(packed, "/write", { "content-encoding": "gzip" }));
  for (const _ of range(2)) {
    const sent = [];
    for (const _ of range(5)) sent.push((await post()).response);
    const statuses = (await t.clock.run(Promise.all(sent))).map(({ status }) => status);
    assertEquals(statuses, [204, 204, 503, 503, 503]);
  }
});

it("bad lines count against the budget too, and a request that can never fit gets a 413", async () => {
  const t = endpoint({ maxTotalBytes: 100_000 });
  assertEquals([await t.post("m v=1 1\n" + "x\n".repeat(5000)), await t.post("m v=2 2")], [
    413,
    204,
  ]);
});

it("the queue of a source that nobody reads stays within the budget", async () => {
  const source = lineProtocolSource({ auth: "none", maxTotalBytes: 100_000 });
  const post = async () => (await source.fetch(request(lines(100).join("\n")))).status;
  const statuses = [];
  for (const _ of range(6)) statuses.push(await post());
  assertEquals(statuses, [204, 204, 204, 503, 503, 503]);
  const reader = source.readable.getReader();
  for (const _ of range(100)) await reader.read();
  assertEquals([await post(), await post()], [204, 503]);
});

it("a body that stalls gets a 503, and its memory is given back", async () => {
  const clock = new TestClock();
  const settings = endpointSettings({ auth: "none", maxTotalBytes: 1000 });
  const handle = route(settings, (head) => head.read().then(() => new Response("read")), clock);
  let isCancelled = false;
  const stalled = new ReadableStream({
    start: (controller) => controller.enqueue(bytes("m v=1\n".repeat(150))),
    cancel: () => void (isCancelled = true),
  });
  const start = clock.now();
  assertEquals((await clock.run(handle(request(stalled)))).status, 503);
  assertEquals([clock.now() - start, isCancelled], [30_000, true]);
  assertEquals((await handle(request("m v=1\n".repeat(50)))).status, 200);
});

it("a request that times out or disconnects takes its unsent records with it", async () => {
  const t = endpoint({
    sink: { maxInFlight: 1 },
    script: (_, n, clock) => n ? 204 : clock.sleep(10_000),
  });
  const controller = new AbortController();
  const sent = [await t.send(request("a v=1 1")), await t.send(request("b v=1 1"))];
  sent.push(await t.send(new Request(request("c v=1 1"), { signal: controller.signal })));
  controller.abort();
  await t.clock.advance(100);
  assertEquals((await sent[2].response).status, 503);
  assertEquals((await t.clock.run(sent[1].response)).status, 503);
  await t.clock.advance(20_000);
  assertEquals(t.stored, ["a v=1 1"]);
  assertLedger(t.sink, { written: 1, undelivered: 2 });
});

it("after an outage of any length, an endpoint serves again within 3 s", async () => {
  for (const seconds of [7, 30, 31, 120]) {
    const t = endpoint({ script: () => t.clock.now() < end ? 503 : 204 });
    const end = t.clock.now() + seconds * 1000;
    while (await t.post("m v=1 1") !== 204);
    assert(t.clock.now() - end <= 3000, `${t.clock.now() - end} ms after ${seconds} s`);
  }
});

it("400 bad lines with a slow onReject are answered in time", async () => {
  let heard = 0;
  const t = endpoint({ onReject: () => t.clock.sleep(10).then(() => heard++) });
  const start = t.clock.now();
  assertEquals([await t.post("m v=NaN\n".repeat(400)), heard], [204, 400]);
  assert(t.clock.now() - start < 1000);
});

it("200 conflicting fields settle after a few resends", async () => {
  const t = endpoint({
    async script({ body }, _, clock) {
      await clock.sleep(40);
      const field = /(f\d+)=1i/.exec(body)?.[1];
      const error =
        `partial write: field type conflict: input field "${field}" on measurement "m" is type integer, already exists as type float`;
      return field ? answer(400, { error }) : 204;
    },
  });
  const body = range(400).map((i) => `m f${i >> 1}=1${i % 2 ? "i" : ""} ${i + 1}`).join("\n");
  const statuses = [];
  while (statuses.at(-1) !== 204 && statuses.length < 9) statuses.push(await t.post(body));
  assertEquals([statuses, t.rejected.length, t.stored.length], [[503, 503, 204], 200, 200]);
});

it("when its stream is cancelled, a source hands back all that it has acknowledged", async () => {
  for (const hasCallback of [true, false]) {
    const heard = [];
    const onReject = hasCallback ? (rejection) => heard.push(rejection) : undefined;
    const source = lineProtocolSource({ auth: "none", onReject });
    for (const from of range(5)) await source.fetch(request(lines(20, from * 20).join("\n")));
    const t = rig({ maxBufferedRecords: 10 }, () => 401);
    const piped = () => t.clock.run(source.readable.pipeTo(t.sink));
    const { undelivered } = await assertRejects(piped, DeliveryError);
    const rest = hasCallback
      ? heard.map(({ line }) => line)
      : source.takeUnread().map(({ fields, timestamp }) => `m v=${fields.v} ${timestamp}`);
    assertEquals([[...undelivered, ...rest], source.takeUnread()], [lines(100), []]);
    if (hasCallback) assertMatch(heard[0].reason, /cancelled.*401/);
  }
});

it("a very large request may wait for longer, if its endpoint allows that", async () => {
  const statuses = [];
  for (const waitGrowsWithBody of [false, true]) {
    const t = rig({ adaptive: false, maxInFlight: 1 }, (_, __, clock) => clock.sleep(400));
    const settings = endpointSettings({ auth: "none" });
    const submitter = new WriteSubmitter(portOf(t.sink), settings, { waitGrowsWithBody });
    const take = async (head) => taken(await submitter.submit(head), settings);
    const handle = route(settings, take, t.clock);
    statuses.push((await t.clock.run(handle(request(lines(60_000).join("\n"))))).status);
  }
  assertEquals(statuses, [503, 204]);
});
