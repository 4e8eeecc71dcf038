// What a sink of line protocol must do on any server: it writes, queries back and compares.

import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import fc from "fast-check";
import { DeliveryError } from "../../mod.ts";
import { awkwardPoints } from "./awkward.ts";
import { seeded } from "./clock.ts";
import { query, readBack } from "./influxql.ts";
import { ERROR_WORDS } from "./meanings.ts";
import { assertLedger, range, streamOf } from "./rig.ts";

/**
 * `kind` is "openGemini", "influxDb" or "influxDb2", and `makeSink` is that kind's sink. `readable`
 * takes out of a field key what the server cannot query.
 */
export function contract(label, it, { getServer, kind, makeSink, readable = (key) => key }) {
  const test = (name, task) => it(`${label}: ${name}`, async () => task(await session()));

  async function session() {
    const server = await getServer();
    async function write(chunks, options = {}) {
      const rejected = [];
      const sink = makeSink({
        url: server.url,
        fetch: server.fetch,
        database: "contract",
        onReject: (rejection) => rejected.push(rejection),
        ...options,
      });
      await streamOf(chunks).pipeTo(sink);
      assertLedger(sink);
      return { rejected, metrics: sink.metrics() };
    }
    const read = (name, least, db = "contract") => readBack(server, db, name, least);
    return { server, write, read };
  }

  for (const { name, point, stored, [kind]: reason } of awkwardPoints()) {
    test(`${name} is ${reason ? "handed back" : "written exactly"}`, async ({ write, read }) => {
      const neighbour = (timestamp) => ({ measurement: "neighbours", fields: { v: 1 }, timestamp });
      const { rejected, metrics } = await write([[neighbour(1), point, neighbour(2)]]);
      assertEquals(metrics.totalPointsWritten, reason ? 2 : 3);
      if (!reason) return assertEquals(await read(point.measurement, 1), [stored]);
      assertMatch(rejected[0].reason, reason);
      assertEquals(rejected[0].record, point);
    });
  }

  test("floats of every size come back with every bit", async ({ write, read }) => {
    const random = seeded(7);
    const view = new DataView(new ArrayBuffer(8));
    const values = range(20_000).map((i) => {
      view.setUint32(0, random() * 0x7fe00000);
      view.setUint32(4, random() * 2 ** 32);
      const short = Number((random() * 10 ** (i % 41 - 20)).toPrecision(1 + i % 17));
      return (i % 3 ? short : view.getFloat64(0)) * (i % 2 ? -1 : 1);
    });
    await write([values.map((v, i) => ({ measurement: "floats", fields: { v }, timestamp: i }))]);
    await write(values.map((v, i) => `floatlines v=${v} ${i + 1}`));
    for (const name of ["floats", "floatlines"]) {
      assertEquals((await read(name, values.length)).map(({ fields }) => fields.v), values);
    }
  });

  test("any text is stored as it is, or handed back", async ({ write, read }) => {
    const unit = fc.constantFrom(..."ab\\\\ ,=\"\n\r\t#é😀'[]\0");
    const text = fc.string({ unit, minLength: 1, maxLength: 6 });
    const samples = fc.sample(fc.tuple(text, text, text, text), { seed: 3, numRuns: 400 });
    const points = samples.map(([tagKey, tag, key, s], i) => ({
      measurement: `text${i % 4}`,
      tags: i % 4 === 0 ? { [`t${tagKey}`]: "x" } : { t: tag },
      fields: i % 4 === 1 ? { [readable(key) + "f"]: "x", v: 1 } : { s: i % 2 ? s : "x" },
      timestamp: BigInt(i + 1),
    }));
    const { rejected } = await write([points]);
    assertEquals(rejected.filter(({ record }) => !record), []);
    const kept = points.filter((point) => !rejected.some(({ record }) => record === point));
    assert(kept.length > 200);
    for (const name of ["text0", "text1", "text2", "text3"]) {
      const expected = kept.filter((p) => p.measurement === name)
        .map(({ tags, fields, timestamp }) => ({ tags, fields, timestamp }));
      assertEquals(await read(name, expected.length), expected);
    }
  });

  test("20 and 20.5 are both floats, and times keep their unit", async ({ write, read }) => {
    const options = { measurement: "units", schema: { timestamp: "at" } };
    await write([{ v: 20, at: 1700000000000 }], options);
    await write([{ v: 20.5, at: 1700000001 }], { ...options, precision: "s" });
    await write(["units v=1 1700000002000000"], { precision: "us" });
    assertEquals((await read("units", 3)).map((p) => [p.fields.v, p.timestamp]), [
      [20, 1700000000000000000n],
      [20.5, 1700000001000000000n],
      [1, 1700000002000000000n],
    ]);
  });

  test("records without a time do not overwrite each other", async ({ write, read }) => {
    await write([range(3).map((v) => ({ measurement: "untimed", fields: { v } }))]);
    assertEquals((await read("untimed", 3)).map(({ fields }) => fields.v), [0, 1, 2]);
  });

  test("coerce writes the nearest value, and counts it", async ({ write, read }) => {
    const point = { measurement: "near", tags: { t: "a\nb" }, fields: { s: "x\ud800" } };
    const { metrics } = await write([{ ...point, timestamp: 1n }], { lossy: "coerce" });
    assertEquals(metrics.pointsCoerced, 1);
    const stored = { tags: { t: "a\\nb" }, fields: { s: "x\ufffd" }, timestamp: 1n };
    assertEquals(await read("near", 1), [stored]);
  });

  test("type conflicts in 5,000 records settle in few requests", async ({ write, read }) => {
    await write(["types a=1,b=1i 9000"]);
    const odd = { 7: "a=1i", 900: 'a="x"', 901: "b=1.5", 4000: "b=true", 4999: "a=2i" };
    const lines = range(5000).map((i) => `types ${odd[i] ?? "a=1,b=1i"} ${i + 1}`);
    const { rejected, metrics } = await write([lines]);
    assertEquals(rejected.map((r) => r.line).sort(), Object.keys(odd).map((i) => lines[i]).sort());
    assertMatch(rejected[0].reason, /field type conflict: input field "[ab]"/);
    assert(metrics.requests <= 40, `${metrics.requests} requests`);
    assertEquals((await read("types", 4996)).length, 4996);
  });

  test("a conflict on a field that has the words of an error costs one record", async ({ write }) => {
    const point = (name, value, timestamp) => ({
      measurement: "worded",
      fields: { [name]: value },
      timestamp,
    });
    await write([ERROR_WORDS.map((name) => point(name, 1, 0))]);
    for (const name of ERROR_WORDS) {
      const points = range(10).map((i) => point(name, i === 5 ? "text" : i, i));
      const { rejected, metrics } = await write([points]);
      const outcome = [rejected.map(({ code }) => code), metrics.retries];
      assertEquals(outcome, [["type-conflict"], 0], name);
    }
  });

  test("points past retention are handed back once, in few requests", async (t) => {
    if (kind === "influxDb2") await t.server.createBucket("brief", 48 * 3600);
    else await query(t.server, "", 'CREATE DATABASE "brief" WITH DURATION 48h');
    const now = Date.now();
    const records = range(5000).map((v) => ({
      v,
      at: now - (v % 3 ? 0 : 864e6) - v * 7919 % 5000,
    }));
    const options = { database: "brief", measurement: "m", schema: { timestamp: "at" } };
    const { rejected, metrics } = await t.write([records], options);
    const old = rejected.map(({ line }) => Number(/v=(\d+)/.exec(line)[1])).sort((a, b) => a - b);
    assertEquals(old, range(5000).filter((v) => v % 3 === 0));
    assert(metrics.requests <= 40, `${metrics.requests} requests`);
    assertEquals((await t.read("m", 3333, "brief")).length, 3333);
  });

  test("with ordered, the last write wins", async ({ write, read }) => {
    const lines = range(20_000).map((v) => {
      const tags = v % 7 ? `a=${v % 50},b=x` : `b=x,a=${v % 50}`;
      return `last,${tags} v=${v} ${v % 2000 + 1}`;
    });
    await write([lines], { ordered: true });
    assertEquals((await read("last", 2000)).map(({ fields }) => fields.v), range(2000, 18_000));
  });

  if (kind === "influxDb2") return;

  test("a database with an odd name is created, unless that is off", async ({ write, read }) => {
    const database = 'new "db" &=é';
    const refused = () => write(["m v=1 1"], { database, createDatabase: false });
    await assertRejects(refused, DeliveryError, "database not found");
    await write(["m v=1 1"], { database });
    assertEquals((await read("m", 1, database)).length, 1);
  });

  test("a missing retention policy is not retried", async ({ write }) => {
    const events = [];
    const options = { retentionPolicy: "absent", onEvent: ({ type }) => events.push(type) };
    const error = await assertRejects(() => write(["m v=1 1"], options), DeliveryError, "absent");
    assertEquals([error.undelivered, events.includes("retry")], [["m v=1 1"], false]);
  });

  if (kind !== "openGemini") return;

  test("one name as tag and field is handed back", async ({ write, read }) => {
    const lines = ["roles,x=a x=1 1", "roles y=1 2", "roles,y=a v=1 3", "roles,z=a v=1 4"];
    const first = await write(lines);
    assertEquals(first.rejected.map(({ line }) => line), [lines[0], lines[2]]);
    // Another sink knows nothing of "z" until the server tells it.
    const second = await write(["roles z=1 5", "roles,z=b v=1 6"]);
    assertEquals(second.rejected.map(({ line }) => line), ["roles z=1 5"]);
    // A record that is refused for another fault gives its names no role.
    const third = await write([
      'roles,k=a v="bad" 7',
      `roles n="${"x".repeat(99)}" 8`,
      "roles,n=a k=1 9",
    ], { maxRecordBytes: 99 });
    assertEquals([third.rejected.length, third.metrics.totalPointsWritten], [2, 1]);
    assertEquals((await read("roles", 2))[1].tags, { z: "a" });
  });

  // What the server does to lines that nobody has checked. This keeps the double faithful.
  const QUIRKS = {
    "v=NaN 1": [],
    "v= 1": [],
    "v=1u 1": [],
    "v=1 -1": [],
    'a"b=1 1': [],
    [`${"k".repeat(256)}=1 1`]: [],
    "v=Inf 1": [{ v: 0 }],
    "v=1.4e-7 1": [{ v: 1.3999999999999998e-7 }],
    "v=9007199254740993i 1": [{ v: 9007199254740992n }],
    "time=1,v=2 1": [{ v: 2 }],
  };
  for (const [i, [rest, stored]] of Object.entries(QUIRKS).entries()) {
    test(`unchecked, ${rest.slice(-30)} gets a 204`, async ({ server, read }) => {
      const body = `quirk${i} ${rest}\nquirk${i} last=1 2\n`;
      const send = server.fetch ?? fetch;
      await query(server, "", 'CREATE DATABASE "contract"');
      const { status } = await send(`${server.url}/write?db=contract`, { method: "POST", body });
      const fields = (await read(`quirk${i}`, 1)).map((point) => point.fields);
      assertEquals([status, fields], [204, [...stored, { last: 1 }]]);
    });
  }
}
