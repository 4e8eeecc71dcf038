import { assert, assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import fc from "fast-check";
import { gzipSync } from "node:zlib";
import { ingestHandler, lineProtocolSource } from "../../../../../src/source/mod.ts";
import { endpoint, request } from "../../../../support/endpoint.ts";
import { mutations } from "../../../../support/mutations.ts";
import {
  attributes,
  decode,
  encode,
  EVERY_KIND,
  exportRequest,
  PROTOBUF,
} from "../../../../support/protocols.ts";
import { assertLedger, bytes, collect, range, rig } from "../../../../support/rig.ts";

const ENCODINGS = {
  protobuf: {
    headers: PROTOBUF,
    bodyOf: (message) => encode("ExportRequest", message),
    read: async (response, type) => decode(type, await response.arrayBuffer()),
  },
  JSON: {
    headers: { "content-type": "application/json" },
    bodyOf: (message) => bytes(JSON.stringify(message)),
    read: (response) => response.json(),
  },
};

const gauge = (name, ...dataPoints) => ({ name, gauge: { dataPoints } });
const at = (timeUnixNano, value) => ({ timeUnixNano: `${timeUnixNano}`, ...value });

async function pointsOf(body, headers) {
  const rejected = [];
  const source = lineProtocolSource({ auth: "none", onReject: (r) => rejected.push(r) });
  const { status } = await source.fetch(request(body, "/v1/metrics", headers));
  source.close();
  return { status, rejected, points: await collect(source.readable) };
}

for (const [name, { headers, bodyOf, read }] of Object.entries(ENCODINGS)) {
  const send = async (message, { path = "/v1/metrics", ...options } = {}) => {
    const t = endpoint(options);
    const response = await t.respond(request(bodyOf(message), path, headers));
    assertMatch(response.headers.get("content-type"), new RegExp(`^${headers["content-type"]}`));
    const answer = await read(response, response.ok ? "ExportResponse" : "Status");
    return { ...t, response, status: response.status, answer };
  };

  it(`OTLP as ${name}: a point joins the row of its own attributes and time, in any order`, async () => {
    const point = (host, time, asDouble) =>
      at(time, { attributes: attributes({ host }), asDouble });
    const metrics = [
      gauge("a", point("x", 1, 1), point("y", 1, 2), point("y", 2, 3)),
      gauge("b", point("x", 1, 4), point("y", 2, 5), point("y", 1, 6)),
      gauge("c", point("x", 1, 7), point("z", 2, 8)),
    ];
    const { points } = await pointsOf(bodyOf(exportRequest(metrics)), headers);
    assertEquals(
      points.map(({ tags, timestamp, fields }) => [tags.host, timestamp, { ...fields }]),
      [
        ["x", 1n, { a: 1, b: 4, c: 7 }],
        ["y", 1n, { a: 2, b: 6 }],
        ["y", 2n, { a: 3, b: 5 }],
        ["z", 2n, { c: 8 }],
      ],
    );
  });

  it(`OTLP as ${name}: every kind becomes openGemini's row, plain or gzip`, async () => {
    const body = bodyOf(EVERY_KIND);
    const { status, points } = await pointsOf(body, headers);
    const packed = await pointsOf(gzipSync(body), { ...headers, "content-encoding": "gzip" });
    assertEquals([status, packed.points], [200, points]);
    const start_time_unix_nano = 1700000000000000000n;
    const buckets = { "0.0000001": 1, "2.5": 3, "1000000000000000000000": 3, "+Inf": 6 };
    assertEquals(points.map(({ measurement, fields }) => [measurement, { ...fields }]), [
      ["latency", { start_time_unix_nano, count: 6, sum: 9.5, min: 0, max: 7, ...buckets }],
      ["gc-pause", { start_time_unix_nano, count: 2, sum: 3, "0.5": 1 }],
      ["lib-http", { start_time_unix_nano, temp: 1.4e-7, "http.requests": -3n }],
      ["lib-http", { start_time_unix_nano, "http.requests": 0n }],
    ]);
    assertEquals([points[3].timestamp, { ...points[3].tags }], [1700000060000000001n, {
      text: 'a b,c=d "é" \\e',
      int: "-9223372036854775808",
      float: "1e-7",
      bool: "false",
      bytes: "/+8=",
      list: '["\\u003ca\\u003e",1,0.5]',
      map: '{"a":true,"z":"1"}',
      host: "a",
      ratio: "0.0000001",
      "otel.library.name": "lib/http",
      "otel.library.version": "1.0",
    }]);
  });

  it(`OTLP as ${name}: points with different times stay apart, and one without a value is skipped`, async () => {
    const points = [
      at(1, { asInt: "1" }),
      at(2, { asInt: "2" }),
      at(3),
      at(4, { asInt: "0", flags: 1 }),
    ];
    const t = await send(exportRequest([gauge("g", ...points)]));
    assertEquals([t.status, t.answer], [200, {}]);
    assertEquals(t.stored, range(2, 1).map((n) => `app,otel.library.name=app g=${n}i ${n}`));
    assertLedger(t.sink, { written: 2, skipped: 2 });
  });

  it(`OTLP as ${name}: what is handed back is a partial success, and takes no other point with it`, async () => {
    const positive = { offset: -2, bucketCounts: ["3"] };
    const quantileValues = [{ quantile: 0.5, value: "NaN" }];
    const t = await send(exportRequest([
      gauge("good", at(1, { asDouble: 1 })),
      gauge("nan", at(1, { asDouble: "NaN" })),
      gauge("wide", at(1, { asInt: "9007199254740993" })),
      gauge("time", at(1, { asDouble: 1 })),
      { name: "e", exponentialHistogram: { dataPoints: [at(1, { scale: -1, positive })] } },
      { name: "h", histogram: { dataPoints: [at(1, { count: "9007199254740993" })] } },
      { name: "h", histogram: { dataPoints: [at(2, { bucketCounts: ["1", "2"] })] } },
      { name: "s", summary: { dataPoints: [at(1, { count: "1", quantileValues })] } },
    ]));
    assertEquals([t.status, t.answer.partialSuccess.rejectedDataPoints], [200, "6"]);
    assertMatch(t.answer.partialSuccess.errorMessage, /Refused 7 rows.*exponential histogram/);
    assertMatch(t.rejected[0].line, /scale\\":\\"-1.*offset\\":\\"-2/);
    assertEquals(t.stored.map((line) => line.split(" ")[1]), ["count=1,sum=0", "good=1"]);
  });

  it(`OTLP as ${name}: an error is a Status, and an outage says when to come back`, async () => {
    const message = exportRequest([gauge("g", at(1, { asInt: "1" }))]);
    const cases = [
      [{ auth: "secret" }, 401, /token/],
      [{ path: "/v1/traces" }, 415, /takes metrics, and no traces/],
      [{ path: "/api/v1/otlp/d/logs" }, 415, /no logs/],
      [{ script: () => 503 }, 503, /again/],
    ];
    for (const [options, status, told] of cases) {
      const t = await send(message, options);
      assertEquals([t.status, t.response.headers.has("retry-after")], [status, status === 503]);
      assertMatch(t.answer.message, told);
    }
  });

  it(`OTLP as ${name}: deep nesting, and a request that expands, are refused`, async () => {
    const nested = range(20).reduce((value) => ({ arrayValue: { values: [value] } }), {});
    const deep = await send(exportRequest([], { resource: { nested } }));
    assertEquals([deep.status, /nested over 32 deep/.test(deep.answer.message)], [400, true]);
    const points = range(2000).map((n) => at(n, { asInt: "1" }));
    const wide = exportRequest([gauge("g", ...points)], { resource: { a: "x".repeat(60_000) } });
    const hollow = exportRequest(range(100_000).map(() => ({})));
    for (const message of [wide, hollow]) {
      const t = await send(message, { maxTotalBytes: 1 << 20 });
      assertEquals([t.status, t.stored], [413, []]);
    }
  });

  it(`OTLP as ${name}: a damaged request is answered with a 200 or a 400`, async () => {
    const statuses = new Set();
    for (const body of mutations(bodyOf(EVERY_KIND), 1000)) {
      statuses.add((await pointsOf(body, headers)).status);
    }
    assertEquals([...statuses].sort(), [200, 400]);
  });
}

it("OTLP: any names and attributes arrive exactly, or are handed back", async () => {
  const unit = fc.constantFrom(...'aaa.é \\,="#[]\t\r\n');
  const text = fc.string({ unit, minLength: 1, maxLength: 3 });
  let exact = 0;
  await fc.assert(
    fc.asyncProperty(text, text, text, text, async (scope, name, key, value) => {
      const point = at(1, { asDouble: 2, attributes: attributes({ [key]: value }) });
      const message = exportRequest([gauge(name, point)], { scope: { name: scope } });
      const { points, rejected } = await pointsOf(encode("ExportRequest", message), PROTOBUF);
      if (rejected.length > 0) return assertEquals(points, []);
      assertEquals(
        [points[0].measurement, { ...points[0].tags }, { ...points[0].fields }],
        [scope, { [key]: value, "otel.library.name": scope }, { [name]: 2 }],
      );
      exact++;
    }),
    { seed: 1, numRuns: 1500 },
  );
  assert(exact > 300, `${exact} exact`);
});

it("OTLP: JSON may have numbers or strings, and either kind of name, but not other data", async () => {
  const point = '{"time_unix_nano":1700000000000000001,"as_int":9007199254740993}';
  const scope =
    `{"scope":{"name":"s"},"metrics":[{"name":"g","gauge":{"data_points":[${point}]}}]}`;
  const { headers } = ENCODINGS.JSON;
  const { points } = await pointsOf(`{"resource_metrics":[{"scope_metrics":[${scope}]}]}`, headers);
  assertEquals([points[0].fields.g, points[0].timestamp], [
    9007199254740993n,
    1700000000000000001n,
  ]);
  const bodies = {
    "{}": 200,
    '{"resourceSpans":[]}': 400,
    "[]": 400,
    '{"resourceMetrics":{}}': 400,
  };
  for (const [body, status] of Object.entries(bodies)) {
    assertEquals((await pointsOf(body, headers)).status, status, body);
  }
  assertEquals((await pointsOf("m v=1", {})).status, 415);
});

it("OTLP: the database is the one in the path, or else in the query", async () => {
  const named = [];
  const { sink } = rig();
  const handle = ingestHandler((_, database) => (named.push(database), sink), { auth: "none" });
  for (const path of ["/x/api/v1/otlp/a%20b/metrics", "/v1/metrics?db=c", "/v1/metrics"]) {
    assertEquals((await handle(request(new Uint8Array(), path, PROTOBUF))).status, 200);
  }
  assertEquals(named, ["a b", "c", undefined]);
});
