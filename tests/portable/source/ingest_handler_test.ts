import { assert, assertEquals, assertMatch, assertThrows } from "@std/assert";
import { it } from "@std/testing/bdd";
import { memoryStore } from "../../../mod.ts";
import { gzip } from "../../../src/base/gzip.ts";
import { lineProtocolSourceWith } from "../../../src/source/line_protocol_source.ts";
import { ingestHandler, lineProtocolSource } from "../../../src/source/mod.ts";
import { TestClock } from "../../support/clock.ts";
import { endpoint, request } from "../../support/endpoint.ts";
import {
  answer,
  assertLedger,
  bytes,
  collect,
  lines,
  range,
  rig,
  streamOf,
} from "../../support/rig.ts";

it("each route has its own precision names, also under a prefix", async () => {
  const t = endpoint();
  const cases = [
    ["/write?precision=m", 2, "120000000000"],
    ["/in/write?precision=u&db=other", 2, "2000"],
    ["/write?precision=n", 2, "2"],
    ["/api/v2/write?precision=s&bucket=other", 2, "2000000000"],
    ["/in/api/v3/write_lp?precision=millisecond", 2, "2000000"],
    ["/api/v3/write_lp", 1700000000, "1700000000000000000"],
    ["/api/v3/write_lp?precision=auto", 1700000000000001, "1700000000000001000"],
  ];
  for (const [path, time] of cases) assertEquals(await t.post(`m v=1 ${time}`, path), 204);
  assertEquals(t.stored, cases.map(([, , ns]) => `m v=1 ${ns}`));
  assertEquals(
    new Set(t.requests.map(({ url }) => url)),
    new Set(["http://localhost:8086/write?db=db"]),
  );
  for (
    const path of [
      "/api/v2/write?precision=m",
      "/write?precision=second",
      "/write?precision=constructor",
    ]
  ) {
    assertEquals(await t.post("m v=1", path), 400);
  }
});

it("ping, health and CREATE DATABASE are answered, and nothing is run", async () => {
  const t = endpoint({ auth: "secret" });
  const status = async (path, method) =>
    (await t.respond(new Request(`http://h${path}`, { method }))).status;
  assertEquals(
    [
      await status("/ping"),
      await status("/x/ping", "HEAD"),
      await status("/health"),
      await status("/health", "HEAD"),
    ],
    [204, 204, 200, 200],
  );
  const verbose = await t.respond(new Request("http://h/ping?verbose=true"));
  assertEquals([verbose.status, await verbose.json()], [200, { version: "opengemini-sink" }]);
  assertEquals(await status("/ping?verbose=false"), 204);
  assertEquals([await status("/write"), await status("/other")], [405, 404]);
  const created = await t.respond(request('q=CREATE+DATABASE+"telegraf"', "/query?p=secret"));
  assertEquals(await created.text(), '{"results":[{"statement_id":0}]}');
  assertEquals([await t.post("q=DROP+DATABASE+x", "/query?p=secret"), t.requests], [400, []]);
});

it("a token is taken in four ways, and checked before the body is read", async () => {
  const t = endpoint({ auth: "s:é" });
  const utf8 = (text) => String.fromCharCode(...bytes(text));
  assertEquals(await t.post("m v=1", "/write?p=s%3A%C3%A9"), 204);
  assertEquals(
    await t.post("m v=1", "/write", { authorization: `Basic ${btoa(utf8("u:s:é"))}` }),
    204,
  );
  const ascii = endpoint({ auth: "secret" });
  for (const scheme of ["Token", "bearer"]) {
    assertEquals(await ascii.post("m v=1", "/write", { authorization: `${scheme} secret` }), 204);
  }
  for (const authorization of ["", "Token secre", "Token secretsecret", "Basic !", "secret"]) {
    const given = request("m v=1", "/write", { authorization });
    const { status, headers } = await ascii.respond(given);
    assertEquals([status, given.bodyUsed], [401, false]);
    assertMatch(headers.get("content-type"), /^text\/plain/);
  }
  const own = endpoint({ auth: (_, token) => token === "a" || JSON.parse(token) });
  assertEquals([
    await own.post("", "/write?p=a"),
    await own.post("", "/write?p=1"),
    await own.post("", "/write?p={"),
  ], [204, 401, 503]);
  assertThrows(() => ingestHandler(t.sink, {}), TypeError, '"auth" is missing');
  assertThrows(() => lineProtocolSource({ auth: "" }), TypeError, '"auth"');
  assertThrows(
    () => ingestHandler(new WritableStream(), { auth: "none" }),
    TypeError,
    "openGeminiSink",
  );
});

it("good lines are kept, and bad ones are reported with their number", async () => {
  const refuse = ({ body }) =>
    body.includes("x=") ? answer(400, { error: "partial write: no" }) : 204;
  for (const badLineStatus of [204, 400]) {
    const t = endpoint({ badLineStatus, script: refuse, sink: { measurement: "s", schema: {} } });
    assertEquals(
      await t.post("m v=1 1\nm v=NaN 2\n\nm x=1 3\nm time=1 4\nm v=5u 5"),
      badLineStatus,
    );
    assertEquals(t.stored, ["m v=1 1", "m v=5i 5"]);
    assertEquals(t.rejected.map(({ lineNumber }) => lineNumber).sort(), [2, 4, 5]);
    assertEquals(await t.post("m v=6 6"), 204);
  }
  const failing = endpoint({ onReject: () => Promise.reject(new Error()) });
  assertEquals([await failing.post("bad"), await failing.post("m v=1")], [503, 204]);
});

it("JSON and NDJSON are exact, or refused", async () => {
  const t = endpoint();
  const point = (fields, time = 1) =>
    `{"measurement":"m","tags":{"t":"E:\\\\"},"fields":${fields},"timestamp":${time}}`;
  const json = { "content-type": "application/json; charset=utf-8" };
  const wide = point(
    '{"v":{"type":"integer","value":1152921504606846976},"s":"12345678901234567890"}',
    "1700000000000000001",
  );
  assertEquals(
    await t.post(`[${wide},${point('{"v":9007199254740993}')},5]`, "/write?precision=ns", json),
    204,
  );
  assertEquals(await t.post(`\ufeff${point('{"v":2}')}`, "/write", json), 204);
  assertEquals(
    await t.post(`{\r\n\r\n${point('{"v":3}', '"1970-01-02"')}\r\n`, "/write", {
      "content-type": "application/x-ndjson",
    }),
    204,
  );
  assertEquals(t.stored, [
    'm,t=E:\\\\ v=1152921504606846976i,s="12345678901234567890" 1700000000000000001',
    "m,t=E:\\\\ v=2 1000000",
    "m,t=E:\\\\ v=3 86400000000000",
  ]);
  assertEquals(t.rejected.map(({ lineNumber }) => lineNumber), [2, 3, 1]);
  assertMatch(t.rejected[0].reason, /9007199254740993/);
  assertEquals(await t.post("[{", "/write", json), 400);
});

it("a JSON tag keeps every digit of a number", async () => {
  const t = endpoint();
  const tags = '{"a":0.12345678901234567891,"b":9007199254740993}';
  const body = `{"measurement":"m","tags":${tags},"fields":{"v":1},"timestamp":1}`;
  assertEquals(await t.post(body, "/write", { "content-type": "application/json" }), 204);
  assertEquals(t.stored, ["m,a=0.12345678901234567891,b=9007199254740993 v=1 1000000"]);
});

it("a body gives the same points wherever it is cut, and none if it is cut short", async () => {
  const t = endpoint();
  const body = bytes('m,t=é s="a b" 1\nm v=2 2');
  const packed = await gzip(body);
  const zipped = { "content-encoding": "gzip" };
  assertEquals(await t.post(streamOf([...body].map((b) => Uint8Array.of(b)))), 204);
  assertEquals(
    await t.post(streamOf([...packed].map((b) => Uint8Array.of(b))), "/write", zipped),
    204,
  );
  assertEquals(
    t.requests.map(({ lines }) => lines),
    range(2).map(() => ['m,t=é s="a b" 1', "m v=2 2"]),
  );
  async function* broken() {
    yield body;
    throw new Error("connection lost");
  }
  assertEquals(await t.post(streamOf(broken())), 400);
  for (const cut of [1, 9, 15]) {
    assertEquals(await t.post(packed.slice(0, -cut), "/write", zipped), 400);
  }
  assertEquals([await t.post("", "/write", zipped), t.requests.length], [204, 2]);
  assertEquals(await t.post("x", "/write", { "content-encoding": "br" }), 415);
});

it("past a limit the answer is 413, at once", async () => {
  const t = endpoint({ maxBodyBytes: 50_000, maxLinesPerRequest: 10 });
  const bomb = await gzip(new Uint8Array(20 << 20).fill(0x0a));
  function* endless() {
    for (;;) yield new Uint8Array(1000);
  }
  assertEquals(await t.post(bomb, "/write", { "content-encoding": "gzip" }), 413);
  assertEquals(await t.post(streamOf(endless())), 413);
  assertEquals([await t.post(lines(11).join("\n")), await t.post(lines(10).join("\n"))], [
    413,
    204,
  ]);
  assertEquals(t.stored, lines(10));
});

it("a request leaves at once, and those that come while no slot is free share the next batch", async () => {
  const t = endpoint({ sink: { maxInFlight: 1 }, script: (_, __, clock) => clock.sleep(2) });
  const start = t.clock.now();
  const sent = [];
  for (const line of lines(5)) sent.push((await t.send(request(line))).response);
  const statuses = (await t.clock.run(Promise.all(sent))).map(({ status }) => status);
  assertEquals([statuses, t.requests.map(({ lines, at }) => [lines, at - start])], [
    [204, 204, 204, 204, 204],
    [[lines(1), 0], [lines(4, 1), 2]],
  ]);
});

it("an outage gets 503 in time, and afterwards the endpoint serves again", async () => {
  for (const fault of [() => 503, () => 401, () => 200, () => new Promise(() => {})]) {
    let broken = true;
    const t = endpoint({ script: () => broken ? fault() : 204 });
    const start = t.clock.now();
    const { status, headers } = await t.respond(request("m v=1 1"));
    assertEquals([status, headers.get("retry-after")], [503, "1"]);
    assert(t.clock.now() - start <= 3000);
    await t.clock.advance(200_000);
    broken = false;
    assertEquals([await t.post("m v=2 2"), t.stored], [204, ["m v=2 2"]]);
    assertLedger(t.sink, { written: 1, undelivered: 1 });
  }
});

it("with a checkpoint, an outage is held, and a later refusal is still reported", async () => {
  for (const fault of [() => 503, () => new Promise(() => {})]) {
    let broken = true;
    const script = ({ body }) =>
      broken ? fault() : body.includes("x=") ? answer(400, { error: "partial write" }) : 204;
    const t = endpoint({ script, sink: { checkpoint: { store: memoryStore(), id: "a" } } });
    assertEquals([await t.post("m v=1 1"), await t.post("m x=2 2")], [204, 204]);
    assertLedger(t.sink, { held: 2 });
    broken = false;
    await t.clock.run(t.sink.flush());
    assertEquals([t.stored, t.rejected.map(({ line }) => line)], [["m v=1 1"], ["m x=2 2"]]);
  }
});

it("a function may route by the client's database", async () => {
  const t = rig();
  const handle = ingestHandler((_, database) => t.open({ database }), { auth: "none" });
  assertEquals((await handle(request("m v=1 1", "/api/v2/write?bucket=b"))).status, 204);
  assertEquals(t.requests[0].url, "http://localhost:8086/write?db=b");
});

it("the source streams all five types, and ends when it is closed", async () => {
  const bad = [];
  const source = lineProtocolSource({
    auth: "none",
    deserialize: ({ fields }) => fields.no ? JSON.parse("{") : fields,
    onReject: ({ lineNumber }) => bad.push(lineNumber),
  });
  assertEquals(
    (await source.fetch(request('m f=1,i=2i,u=3u,b=t,s="x"\nm no=1\nbad\nm f=2'))).status,
    204,
  );
  source.close();
  assertEquals((await source.fetch(request("m v=1"))).status, 503);
  const all = { f: 1, i: 2n, u: { type: "unsigned", value: 3n }, b: true, s: "x" };
  assertEquals([await collect(source.readable), bad], [[all, { f: 2 }], [2, 3]]);
});

it("the source waits 3 s for room in its queue, and then says 503", async () => {
  const clock = new TestClock();
  const source = lineProtocolSourceWith({ auth: "none", maxQueuedRequests: 1 }, clock);
  const post = (line) => source.fetch(request(line)).then(({ status }) => status);
  const start = clock.now();
  assertEquals([await post("m v=1"), await clock.run(post("m v=2"))], [204, 503]);
  assertEquals(clock.now() - start, 3000);
  const reader = source.readable.getReader();
  const waiting = post("m v=3");
  assertEquals([(await reader.read()).value.fields.v, await waiting], [1, 204]);
  await reader.cancel();
  assertEquals(await post("m v=4"), 503);
});

it("refused credentials show as an event, though the records are held", async () => {
  const events = [];
  const onEvent = ({ type, error }) => type === "failure" && events.push(error.message);
  const t = endpoint({
    script: () => 401,
    sink: { onEvent, checkpoint: { store: memoryStore(), id: "a" } },
  });
  assertEquals([await t.post("m v=1 1"), await t.post("m v=2 2")], [503, 204]);
  assertMatch(events[0], /401.*credentials/);
});

it("a held record that is refused, and that no callback takes, stays in the store", async () => {
  const checkpoint = { store: memoryStore(), id: "a" };
  let status = 503;
  const t = endpoint({
    onReject: undefined,
    script: () => answer(status, { error: status < 500 ? "partial write" : "" }),
    sink: { checkpoint },
  });
  assertEquals(await t.post("m v=1 1"), 204);
  status = 400;
  await t.clock.run(t.sink.flush());
  const taken = [];
  await t.clock.run(t.open({ checkpoint, onReject: ({ line }) => taken.push(line) }).close());
  assertEquals(taken, ["m v=1 1"]);
});

it("a JSON point may leave its measurement to the sink, and its time keeps every digit", async () => {
  const t = endpoint({ sink: { measurement: "own" } });
  const body = '{"fields":{"v":0.10000000000000001},"timestamp":1700000000.123456789}';
  assertEquals(
    await t.post(body, "/write?precision=s", { "content-type": "application/json" }),
    204,
  );
  assertEquals(t.stored, ["own v=0.1 1700000000123456789"]);
});
