// The answers to a ping are those in the source of each release.

import { assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { influxDbSinkWith } from "../../../../src/destinations/influxdb/sink.ts";
import { answer, scripted } from "../../../support/rig.ts";

const R = String.raw;
const point = (parts) => ({ measurement: "m", fields: { v: 1 }, timestamp: 1n, ...parts });
const MISREAD = [
  { measurement: R`\\m` },
  { tags: { t: R`\\a` } },
  { tags: { t: R`a\,b=c` } },
  { tags: { [R`a\ b`]: "x" } },
  { fields: { [R`a\\b`]: 1 } },
].map(point);
const EXACT = [{ tags: { t: R`a\b` } }, { fields: { s: R`a\\b` } }].map(point);

async function sendTwice(place, pong, records) {
  const server = scripted();
  server.ping = pong;
  const rejected = [];
  const options = { fetch: server.fetch, compression: "none", onReject: (r) => rejected.push(r) };
  const sink = influxDbSinkWith({ ...place, ...options }, server);
  for (let i = 0; i < 2; i++) await server.clock.run(sink.send(records));
  return { ...server, rejected };
}

it("what InfluxDB 3 would misread on an older route is handed back, with the way out", async () => {
  const pongs = [
    () => answer(200, { version: "3.0.0" }),
    () => answer(200, "", { "x-influxdb-version": "3.9.6" }),
    () => answer(401, "", { "cluster-uuid": "1" }),
  ];
  for (const place of [{ bucket: "b" }, { database: "d" }]) {
    for (const pong of pongs) {
      const { rejected, stored, pings } = await sendTwice(place, pong, [...MISREAD, ...EXACT]);
      assertEquals([rejected.length, stored.length, pings], [10, 4, 1]);
      for (const { reason } of rejected) assertMatch(reason, /Set version: 3/);
    }
  }
});

it("an older server takes those records, and other records cost no question", async () => {
  const pong = () => answer(204, "", { "x-influxdb-version": "v2.7.12" });
  const older = await sendTwice({ bucket: "b" }, pong, MISREAD);
  assertEquals([older.stored.length, older.pings], [10, 1]);
  assertEquals((await sendTwice({ bucket: "b" }, pong, EXACT)).pings, 0);
});
