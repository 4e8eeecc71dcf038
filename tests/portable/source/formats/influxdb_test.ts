// What an endpoint does with bodies that are not plain line protocol.

import { assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { gzip } from "../../../../src/base/gzip.ts";
import { ingestHandler } from "../../../../src/source/mod.ts";
import { endpoint, request } from "../../../support/endpoint.ts";
import { bytes, rig } from "../../../support/rig.ts";

const JSON_TYPE = { "content-type": "application/json" };
const metric = (v) => ({
  fields: { v },
  name: "cpu",
  tags: { host: "a" },
  timestamp: 1700000000 + v,
});

it("Telegraf's JSON is read, as a batch and as single metrics, with or without its type", async () => {
  const bodies = [
    JSON.stringify({ metrics: [metric(1), metric(2)] }),
    JSON.stringify({ metrics: [metric(1), metric(2)] }, null, 2),
    `${JSON.stringify(metric(1))}\n${JSON.stringify(metric(2))}\n`,
  ];
  for (const body of bodies) {
    for (
      const headers of [JSON_TYPE, {}, { "content-type": "application/x-www-form-urlencoded" }]
    ) {
      const t = endpoint();
      assertEquals(await t.post(body, "/write", headers), 204);
      assertEquals(t.stored, [
        "cpu,host=a v=1 1700000001000000000",
        "cpu,host=a v=2 1700000002000000000",
      ]);
    }
  }
});

it("Telegraf's JSON in milliseconds is handed back, unless the request names that precision", async () => {
  const t = endpoint();
  const body = JSON.stringify({ ...metric(1), timestamp: 1700000000123 });
  await t.post(body);
  assertMatch(t.rejected[0].reason, /set precision/);
  await t.post(body, "/write?precision=ms");
  assertEquals(t.stored, ["cpu,host=a v=1 1700000000123000000"]);
});

it("a JSON float is taken as JSON.stringify prints it", async () => {
  const t = endpoint();
  await t.post('{"measurement":"m","fields":{"v":123456789012345680000},"timestamp":1}');
  assertEquals([t.rejected, t.stored], [[], ["m v=123456789012345680000 1000000"]]);
});

it("a format that is not read gets 400 or 415, with its name, and nothing is stored", async () => {
  const otlp = /OTLP.*\/v1\/metrics/;
  const cases = [
    ['{"resourceMetrics":[{"scopeMetrics":[]}]}', JSON_TYPE, 415, otlp],
    ['{"resourceMetrics":[]}', {}, 415, otlp],
    [Uint8Array.of(10, 2, 18, 0), { "content-type": "application/x-protobuf" }, 415, otlp],
    [
      "x",
      { "content-type": "application/x-protobuf", "content-encoding": "snappy" },
      415,
      /remote write.*\/api\/v1\/write/,
    ],
    ['{"temperature":21.5}', {}, 400, /no record.*"fields".*temperature/],
    ['{"fields": ', {}, 400, /JSON/],
    [await gzip(bytes("m v=1")), {}, 415, /gzip.*Content-Encoding/],
    ["PK\x03\x04abc", {}, 415, /zip/],
    ["a\x01\x02\x03b\x04\x05", {}, 415, /binary/],
    ["# HELP up Is it\n# TYPE up gauge\nup 1\n", {}, 415, /Prometheus/],
    ['up{job="a b"} 1\n', {}, 415, /Prometheus/],
    ["servers.a.cpu 0.5 1700000000\n", {}, 415, /Graphite/],
    ["hits:1|c\n", {}, 415, /StatsD/],
    ["time,host,v\n1,a,2\n", { "content-type": "text/csv" }, 415, /CSV/],
    ["<?xml version='1.0'?><a/>", {}, 415, /XML/],
  ];
  const t = endpoint();
  for (const [body, headers, status, message] of cases) {
    const response = await t.respond(request(body, "/write", headers));
    assertMatch(
      `${response.status} ${await response.text()}`,
      new RegExp(`^${status} .*${message.source}`),
    );
  }
  assertEquals([await t.post("x", "/v1/metrics"), t.requests, t.rejected], [415, [], []]);
});

it("line protocol keeps its 204 when it is at fault, mislabelled or looks like JSON", async () => {
  const t = endpoint();
  for (
    const body of ["m v=NaN", "cpu", "m,t=a 5 1", "a.b 1 1\nm v=1 1", '{"a"} v=2 2', "", "# note"]
  ) {
    assertEquals(await t.post(body, "/write", { "content-type": "text/csv" }), 204, body);
  }
  assertEquals([t.stored, t.rejected.length], [["m v=1 1", '{"a"} v=2 2'], 4]);
});

it("JSON over the record limit gets its 413 before it is parsed", async () => {
  const t = endpoint({ maxLinesPerRequest: 2 });
  // It is not valid JSON, so parsing it first would give a 400.
  for (const start of ["[", '{"metrics":[']) {
    assertEquals(await t.post(`${start}{"a":"{"},{},{},oops`, "/write", JSON_TYPE), 413);
  }
});

it("a routing function gets the client's retention policy", async () => {
  const t = rig();
  const handle = ingestHandler(
    (_, database, retentionPolicy) => t.open({ database, retentionPolicy }),
    { auth: "none" },
  );
  assertEquals((await handle(request("m v=1 1", "/write?db=a&rp=short"))).status, 204);
  assertEquals(t.requests[0].url, "http://localhost:8086/write?db=a&rp=short");
});
