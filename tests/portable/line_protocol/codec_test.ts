import { assertEquals, assertMatch, assertRejects } from "@std/assert";
import { it } from "@std/testing/bdd";
import { LineProtocolEncodeStream, LineProtocolParseStream, memoryStore } from "../../../mod.ts";
import { gzip } from "../../../src/base/gzip.ts";
import { seeded } from "../../support/clock.ts";
import { assertLedger, bytes, collect, range, rig, service, streamOf } from "../../support/rig.ts";

async function write(options, chunks) {
  const rejected = [];
  const t = rig({ measurement: "m", onReject: (r) => rejected.push(r), ...options });
  await t.pipe(chunks);
  return { ...t, rejected, reasons: rejected.map(({ reason }) => reason) };
}

it("both pieces of a line that was cut between two strings are handed back", async () => {
  const chunks = ["cpu v=1 1\nc", "pu v=2 2\ncpu v=3 3\ncpu v=4 4", "44\r\ncpu v=5 5"];
  for (const t of [await write({}, chunks), await write({}, [chunks])]) {
    assertEquals(t.stored, ["cpu v=1 1", "cpu v=3 3", "cpu v=5 5"]);
    assertEquals(t.rejected.map(({ line }) => line), ["c", "pu v=2 2", "cpu v=4 4", "44"]);
    assertEquals(t.rejected.map(({ record }) => chunks.indexOf(record)), [0, 1, 1, 2]);
    for (const reason of t.reasons) assertMatch(reason, /was cut.*TextEncoderStream/);
  }
});

it("no piece of a line is stored, wherever good text is cut", async () => {
  for (const seed of range(200)) {
    const random = seeded(seed);
    const all = range(100).map((i) =>
      `cpu,host=h\\ ${i} s="a b,${i}",v=${i}.5,n=${i}i ${1000 + i}`
    );
    const text = all.join(seed % 2 ? "\n" : "\r\n");
    const chunks = [];
    for (let at = 0; at < text.length;) chunks.push(text.slice(at, at += 200 + random() * 300 | 0));
    const t = await write({}, chunks);
    const onReject = () => {};
    const encoded = await collect(
      streamOf(chunks).pipeThrough(new LineProtocolEncodeStream({ onReject })),
    );
    assertEquals(t.stored.filter((line) => !all.includes(line)), [], `seed ${seed}`);
    assertEquals(t.stored.length + t.rejected.length / 2, 100, `seed ${seed}`);
    assertEquals(encoded.map((line) => line.trim()), t.stored);
  }
});

it("an unended line is kept back until a flush, the interval or the end, and so is the checkpoint", async () => {
  const open = async () => {
    const checkpoint = { store: memoryStore(), id: "a", intervalMs: 10, position: (text) => text };
    const abort = new AbortController();
    const t = rig({ checkpoint, batchSize: 1, flushIntervalMs: 1000, signal: abort.signal });
    const writer = t.sink.getWriter();
    await t.clock.run(Promise.all([writer.write("m v=1 1"), writer.write("m v=2 2\nm v=3 3")]));
    await t.clock.advance(999);
    assertEquals([t.stored.length, await t.sink.restore()], [2, "m v=1 1"]);
    return { ...t, writer, abort };
  };
  const ends = [
    (t) => t.clock.advance(20),
    (t) => t.clock.run(t.sink.flush().then(t.sink.checkpoint)),
    (t) => t.clock.run(t.writer.close()),
  ];
  for (const end of ends) {
    const t = await open();
    await end(t);
    assertEquals([t.stored.length, await t.sink.restore()], [3, "m v=2 2\nm v=3 3"]);
  }
  const aborted = await open();
  await aborted.clock.run(aborted.writer.abort(new Error("the source failed")));
  assertLedger(aborted.sink, { written: 3 });
  const stopped = await open();
  stopped.abort.abort();
  const error = await assertRejects(() => stopped.clock.run(stopped.writer.close()));
  assertEquals(error.undelivered, ["m v=3 3"]);
  // If the source stays quiet, no later call of the stream takes the line.
  const quiet = await open();
  quiet.abort.abort();
  await quiet.clock.advance(0);
  assertLedger(quiet.sink, { written: 2, undelivered: 1 });
});

it("strings of whole lines need no final newline", async () => {
  const chunks = ["a v=1 1\na v=2", "a v=3 3\na v=4 4", "\na v=5 5", "oops", "a v=6 6"];
  assertLedger((await write({}, chunks)).sink, { written: 6, rejected: 1 });
  const t = service();
  assertEquals([t.sink.add("a v=1 1\noops"), t.sink.add("a v=2 2")], [false, true]);
  await t.clock.run(t.sink.close());
});

it("a record that lacks a key of the schema, and has a near miss, is handed back", async () => {
  const schema = { tags: ["deviceId"], fields: { v: "float", w: "float" }, timestamp: "date" };
  const t = await write({ schema }, [[
    { device_id: "a", v: 1, date: 1 },
    { "\ufeffdeviceId": "a", v: 1, date: 1 },
    { deviceId: "a", v: 1, Date: 1 },
    { deviceId: "a", v: 1, "W ": 2, date: 1 },
    { deviceId: null, DEVICEID: "a", v: 1, w: 1, date: 1 },
    { other: "a", v: 2, V: 3, date: 2 },
  ]]);
  assertEquals(t.stored, ["m v=1,w=1 1000000", "m v=2 2000000"]);
  assertEquals(t.reasons.map((reason) => reason.match(/".*?"/g).join(" ")), [
    '"deviceId" "device_id"',
    '"deviceId" "\\u{feff}deviceId"',
    '"date" "Date"',
    '"w" "W "',
  ]);
});

it("a NanoDate and a Temporal.Instant keep their nanoseconds", async () => {
  const nanoDate = Object.assign(new Date(1700000000000), {
    getNanoTime: () => "1700000000000000001",
  });
  const epochNanoseconds = 1700000000000000002n;
  const instant = globalThis.Temporal?.Instant.fromEpochNanoseconds(epochNanoseconds) ??
    { epochNanoseconds };
  const points = [nanoDate, instant].map((timestamp) => ({ fields: { v: 1 }, timestamp }));
  const { stored } = await write({ precision: "s" }, points);
  assertEquals(stored, ["m v=1 1700000000000000001", "m v=1 1700000000000000002"]);
});

it("a Point takes an integer that names its type", async () => {
  const points = [5, 0, 2n ** 40n, 1.5].map((value) => ({
    fields: { v: { type: "integer", value } },
    timestamp: 1n,
  }));
  const t = await write({}, points);
  assertEquals(t.stored, ["m v=5i 1", "m v=0i 1", "m v=1099511627776i 1"]);
  assertEquals(t.rejected.map(({ line }) => line), ["m v=1.5i 1"]);
});

it("gzip, zip and other binary bytes are named, and no message has a raw control character", async () => {
  const packed = await gzip(bytes("m v=1 1\n"));
  await assertRejects(() => write({}, [packed]), Error, "gzip. Use a DecompressionStream");
  await assertRejects(() => write({}, [bytes("PK\x03\x04\x14\0\n")]), Error, "a zip archive");
  const zstd = Uint8Array.of(0x28, 0xb5, 0x2f, 0xfd, 4, 0x58, 0, 0, 0x0a);
  assertMatch((await write({}, [zstd])).reasons[0], /binary data/);
  const error = await assertRejects(() => rig().pipe(["m\x1b[2J\x7f\x9b v=1"]));
  assertEquals(error.message.match(/\p{C}/gu), null);
});

const EXPORT = `# INFLUXDB EXPORT: 1677-09-21T00:12:43Z - 2262-04-11T23:47:16Z
# DDL
CREATE DATABASE a WITH NAME autogen

CREATE DATABASE b WITH NAME autogen
# DML
# CONTEXT-DATABASE:a
# CONTEXT-RETENTION-POLICY:autogen
m v=1 1
# CONTEXT-DATABASE:a
# CONTEXT-RETENTION-POLICY:autogen
m v=2 2
`;

it("an export's DDL is skipped, and its databases and policies are never mixed", async () => {
  assertLedger((await write({}, [bytes(EXPORT)])).sink, { written: 2 });
  const points = streamOf([...EXPORT]).pipeThrough(new LineProtocolParseStream());
  assertEquals((await collect(points)).length, 2);
  for (const context of ["DATABASE:b", "RETENTION-POLICY:short"]) {
    const file = `${EXPORT}# CONTEXT-${context}\nm v=3 1\n`;
    const piped = rig({ onReject() {} });
    await assertRejects(() => piped.pipe([bytes(file)]), Error, `Line 13: the export goes on`);
    assertEquals(piped.stored, ["m v=1 1", "m v=2 2"]);
    for (const chunks of [[file], file.split("\n")]) {
      const t = await write({}, chunks);
      assertEquals(t.stored, ["m v=1 1", "m v=2 2"]);
      assertMatch(t.reasons[0], new RegExp(`${context}.*opengemini-sink import`));
      await assertRejects(() => rig().pipe(chunks), Error, context);
    }
  }
  assertLedger((await write({}, ["CREATE DATABASE a"])).sink, { rejected: 1 });
});
