import { assert, assertEquals, assertMatch, assertThrows } from "@std/assert";
import { it } from "@std/testing/bdd";
import { openGeminiSink } from "../../../mod.ts";
import { assertLedger, bytes, range, rig } from "../../support/rig.ts";

async function write(options, chunks) {
  const rejected = [];
  const t = rig({ measurement: "m", onReject: (r) => rejected.push(r), ...options });
  await t.pipe(chunks);
  return { ...t, rejected, reasons: rejected.map(({ reason }) => reason) };
}

it("a schema reads properties and functions, and sorts its tags and fields", async () => {
  const schema = {
    tags: { z: "id", a: (r) => r.device.room },
    fields: {
      t: "float",
      n: "integer",
      u: "unsigned",
      ok: "boolean",
      s: "string",
      load: { type: "float", from: (r) => r.cpu / 100 },
    },
    timestamp: (r) => r.at,
  };
  const { stored } = await write({ schema }, [
    { id: 7, device: { room: "a b" }, t: 20, n: 3, u: 5n, ok: false, s: "x", cpu: 50, at: 1 },
    [{ id: "", device: {}, t: null, cpu: 1, at: new Date(2) }],
  ]);
  assertEquals(stored, [
    'm,a=a\\ b,z=7 load=0.5,n=3i,ok=false,s="x",t=20,u=5i 1000000',
    "m load=0.01 2000000",
  ]);
});

it("without fields, every other property is one", async () => {
  const { stored } = await write({ schema: { tags: ["id"], timestamp: "at" } }, [
    { id: "a", at: 1n, x: 1, y: 2n, z: undefined },
  ]);
  assertEquals(stored, ["m,id=a x=1,y=2i 1"]);
});

it("a refused record leaves its neighbours whole, and is shown as a line", async () => {
  const schema = { tags: ["id"], fields: { a: "integer", b: "float" }, timestamp: "at" };
  const bad = [{ id: "x", a: 1, b: NaN, at: 2 }, { a: 1.5 }, { a: "1" }, { id: {}, a: 1 }, null, 5];
  const t = await write({ schema }, [[{ a: 1, at: 1 }, ...bad, { a: 3, at: 3 }]]);
  assertEquals(t.stored, ["m a=1i 1000000", "m a=3i 3000000"]);
  assertEquals(t.rejected.map(({ record }) => record), bad);
  assertEquals(t.rejected[0].line, "m,id=x a=1i,b=NaN 2000000");
  [/"b" is NaN/, /not a whole/, /type is integer/, /tag "id" is {}/, /an object/, /an object/]
    .forEach((reason, i) => assertMatch(t.reasons[i], reason));
  assertLedger(t.sink, { written: 2, rejected: 6 });
});

it("coerce rounds and clamps, counts records, and still refuses NaN", async () => {
  const schema = { fields: { a: "integer", b: "float" }, timestamp: () => 1n };
  const records = [{ a: 1.6, b: 2n ** 53n + 1n }, { a: 2n ** 70n }, { a: 1.5, b: NaN }, { a: 1 }];
  const t = await write({ schema, lossy: "coerce" }, [records]);
  assertEquals(t.stored, ["m a=2i,b=9007199254740992 1", "m a=9223372036854774784i 1", "m a=1i 1"]);
  assertEquals([t.sink.metrics().pointsCoerced, t.rejected.length], [2, 1]);
});

it("times are read exactly, or refused", async () => {
  const good = [
    ["2023-11-14T22:13:20.123456789Z", "1700000000123456789"],
    ["2023-11-14 23:43:20+01:30", "1700000000000000000"],
    ["1970-01-02", "86400000000000"],
    [1700000000000.25, "1700000000000250000"],
    [0, "0"],
  ];
  const bad = ["2023-11-14T22:13:20", "2023-02-30", "14/11/2023", new Date(NaN), NaN, 1e-9, true];
  const point = (timestamp) => ({ fields: { v: 1 }, timestamp });
  const t = await write({}, [...good.map(([time]) => time), ...bad].map(point));
  assertEquals(t.stored, good.map(([, ns]) => `m v=1 ${ns}`));
  assertEquals(t.reasons.filter((reason) => reason.startsWith("the timestamp is")).length, 7);
});

it("stamps rise strictly across sinks", async () => {
  const stamps = [];
  for (const record of [{ fields: { v: 1 } }, "m v=1"]) {
    const { stored } = await write({}, [range(2000).map(() => record)]);
    stamps.push(...stored.map((line) => BigInt(line.split(" ")[2])));
  }
  assert(stamps.length === 4000 && stamps.every((ns, i) => i === 0 || ns > stamps[i - 1]));
  assert(Math.abs(Number(stamps[0] / 1_000_000n) - Date.now()) < 600_000);
});

it("a converter makes a line or a point, skips, or throws", async () => {
  const made = [
    (m) => `${m} v=1 1\n`,
    () => ({ fields: { v: 2 }, timestamp: 2n }),
    () => null,
    () => JSON.parse("{"),
    () => "m v=1 1\nm v=9 5",
    () => undefined,
    () => 'm s="\ud800" 1',
  ];
  const t = await write({ converter: (make, m) => make(m) }, made);
  assertEquals(t.stored, ["m v=1 1", "m v=2 2"]);
  assertEquals(t.rejected.map(({ record }) => record), made.slice(3));
  assertMatch(t.reasons[1], /one line/);
  assertLedger(t.sink, { written: 2, skipped: 1, rejected: 4 });
});

it("strings and bytes are checked line by line, never forwarded", async () => {
  const input = bytes("m v=5u 3\n# note\nm v=Inf 4\nm,t=a\\b v=1.4e-9 5");
  const t = await write({}, ["m v=1 1\r\nm v=2 2", input.slice(0, 11), input.slice(11)]);
  assertEquals(t.stored, [
    "m v=1 1",
    "m v=2 2",
    "m v=5i 3",
    "m,t=a\\\\b v=1.3999999999999999e-9 5",
  ]);
  assertEquals(t.rejected.map(({ line, lineNumber }) => [line, lineNumber]), [["m v=Inf 4", 3]]);
});

it("an object that is no point says what to do", async () => {
  const records = [{ v: 1 }, { fields: { v: 1 }, time: 5 }, { measurement: 5, fields: { v: 1 } }];
  const { reasons } = await write({}, records);
  [/"schema" or "converter"/, /"time"/, /measurement is 5/]
    .forEach((reason, i) => assertMatch(reasons[i], reason));
});

it("a record, or its bytes, may change once write has resolved", async () => {
  const { sink, clock, stored } = rig();
  const writer = sink.getWriter();
  const point = { measurement: "m", fields: { v: 1 }, timestamp: 1n };
  const chunk = bytes("m v=2");
  await writer.write(point);
  await writer.write(chunk);
  point.fields.v = 9;
  chunk.fill(0x39);
  await writer.write(bytes(" 2"));
  await clock.run(writer.close());
  assertEquals(stored, ["m v=1 1", "m v=2 2"]);
});

it("a wrong option throws at once, with its name and no secret", () => {
  const schema = (schema) => ({ measurement: "m", schema });
  const wrong = [
    [{ database: undefined }, '"database" is missing'],
    [{ batchsize: 1 }, 'Did you mean "batchSize"'],
    [{ flushInterval: 1 }, 'Did you mean "flushIntervalMs"'],
    [{ batchSize: 0 }, '"batchSize" is 0'],
    [{ flushIntervalMs: 0.5 }, "in milliseconds"],
    [{ batchSize: 10, maxBufferedRecords: 5 }, 'more than "maxBufferedRecords"'],
    [{ adaptive: { maxSize: 1 } }, '"adaptive.maxSize"'],
    [{ maxRecordBytes: 2 << 20 }, "at most 1048576"],
    [{ precision: "sec" }, '"ns" or "us"'],
    [{ url: "u:hunter2@localhost:8086" }, "http://"],
    [{ url: "http://u:hunter2@[" }, "valid URL"],
    [{ url: "http://h/?p=hunter2" }, "without a query"],
    [{ password: "hunter2" }, '"username" is missing'],
    [{ token: "hunter2\n" }, '"token" is not valid'],
    [{ token: "hunter2", username: "u" }, "not both"],
    [{ headers: { a: "hunter2\r\nb: c" } }, '"headers"'],
    [{ schema: {} }, '"measurement" is missing'],
    [{ measurement: "a/b" }, '"a/b"'],
    [schema({ tag: ["a"] }), 'Did you mean "tags"'],
    [schema({ fields: { a: "double" } }), '"double"'],
    [schema({ fields: { time: "float" } }), '"time"'],
    [schema({ tags: ["a"], fields: { a: "float" } }), "both a tag and a field"],
    [{ checkpoint: { id: "a" } }, '"checkpoint.store" is missing'],
  ];
  for (const [options, part] of wrong) {
    const error = assertThrows(() => openGeminiSink({ database: "db", ...options }), Error, part);
    assert(!error.message.includes("hunter2"), error.message);
  }
});

it("a default gives way to an option that conflicts with it", () => {
  const size = (options) => rig(options).sink.metrics().dynamicBatchSize;
  assertEquals(size({ maxBufferedRecords: 10 }), 10);
  assertEquals(size({ adaptive: { maxBatchSize: 20 } }), 20);
  assertEquals(size({ adaptive: { minBatchSize: 200_000 } }), 200_000);
  assertEquals(size({ batchSize: 1e6, maxBufferedBytes: 100, retryDelayMs: 1e6 }), 1e6);
});

it("a bad string spoils its own line, and nothing after it", async () => {
  const long = `m s="${"a\n".repeat(100)}" 1`;
  const chunk = ["m\0 v=1 1", long, 'm v=1 1\nm s="\ud800" 2\nm v=3 3'];
  const t = await write({ maxRecordBytes: 100 }, [chunk]);
  assertEquals([t.stored, t.rejected.length], [["m v=1 1", "m v=3 3"], 3]);
  assertMatch(t.reasons[2], /lone surrogate/);
  const coerced = await write({ lossy: "coerce" }, [chunk[2]]);
  assertEquals([coerced.stored[1], coerced.sink.metrics().pointsCoerced], ['m s="\ufffd" 2', 1]);
});

it("an async converter is told so, and a property is never dropped unseen", async () => {
  assertMatch(
    (await write({ converter: () => Promise.reject(new Error()) }, [1])).reasons[0],
    /async/,
  );
  const { reasons } = await write({ schema: { tags: { host: "name" } } }, [{ name: "a", host: 1 }]);
  assertMatch(reasons[0], /both a tag and a field/);
});

it("a number past 2^53 is no exact integer, unless coerce allows the nearest", async () => {
  const schema = { fields: { a: "integer", u: "unsigned" }, timestamp: () => 1n };
  const records = [{ a: 9007199254740993000 }, { u: 2 ** 53 }, { a: 1 - 2 ** 53 }];
  const strict = await write({ schema }, [records]);
  assertEquals([strict.stored, strict.reasons.length], [["m a=-9007199254740991i 1"], 2]);
  for (const reason of strict.reasons) assertMatch(reason, /past 2\^53.*Give a bigint/);
  const lossy = await write({ schema, lossy: "coerce" }, [records]);
  assertEquals([lossy.stored[0], lossy.sink.metrics().pointsCoerced], [
    "m a=9007199254740993024i 1",
    2,
  ]);
});
