import { assert, assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import fc from "fast-check";
import snappy from "snappyjs";
import { lineProtocolSource } from "../../../../src/source/mod.ts";
import { endpoint, request } from "../../../support/endpoint.ts";
import { mutations } from "../../../support/mutations.ts";
import { encode, REMOTE_WRITE_HEADERS, remoteWrite, series } from "../../../support/protocols.ts";
import { assertLedger, collect, range } from "../../../support/rig.ts";

const requestOf = (body, headers = {}) =>
  request(body, "/api/v1/write?db=d", { ...REMOTE_WRITE_HEADERS, ...headers });
const up = (samples, more?) => series({ __name__: "up", job: "a b", empty: "" }, samples, more);

async function send(body, { headers, ...options } = {}) {
  const t = endpoint(options);
  const response = await t.respond(requestOf(body, headers));
  return { ...t, status: response.status, text: await response.text() };
}

/** What `lineProtocolSource` makes of a body. */
async function pointsOf(body) {
  const rejected = [];
  const source = lineProtocolSource({ auth: "none", onReject: (r) => rejected.push(r) });
  const { status } = await source.fetch(requestOf(body));
  source.close();
  return { status, rejected, points: await collect(source.readable) };
}

it("remote write: each sample is a row, and NaN, infinities and exemplars are only counted", async () => {
  const samples = [[1.5, 1000], [NaN, 2000], [Infinity, 3000], [0, 4000]];
  const t = await send(remoteWrite([
    up(samples, { exemplars: [{ value: 1 }], future: 1.5 }),
    series({ job: "x" }, [[2, 1]]),
  ]));
  assertEquals([t.status, t.rejected, t.stored], [204, [], [
    "up,__name__=up,job=a\\ b value=1.5 1000000000",
    "up,__name__=up,job=a\\ b value=0 4000000000",
    "prom_metric_not_specified,job=x value=2 1000000",
  ]]);
  assertLedger(t.sink, { written: 3, skipped: 3 });
});

it("remote write: a request with only metadata, or only NaN, gets a 204", async () => {
  for (
    const body of [remoteWrite([], { metadata: [{ help: "h" }] }), remoteWrite([up([[NaN, 1]])])]
  ) {
    const t = await send(body);
    assertEquals([t.status, t.requests], [204, []]);
  }
});

it("remote write: what cannot be stored is handed back, and the rest is written", async () => {
  const t = await send(remoteWrite([
    up([[1, 1], [2, -5]], { histograms: [{ sum: 1, timestamp: 7 }] }),
    series({ __name__: "m", a: "x\ny" }, [[1, 1]]),
    series({ __name__: "m", a: Uint8Array.of(0xff) }, [[1, 1]]),
    series({ __name__: "m", a: Uint8Array.of(0x5c, 0xff) }, [[1, 1]]),
    series([["__name__", "m"], ["a", "1"], ["a", "2"]], [[1, 1]]),
    series([["__name__", "m"], ["a", "\\1"], ["a", "2"]], [[1, 1]]),
    series({ __name__: "#m" }, [[1, 1]]),
  ]));
  const reasons = [
    /1970/,
    /native histogram/,
    /newline/,
    /UTF-8/,
    /UTF-8/,
    /twice/,
    /twice/,
    /comment/,
  ];
  assertEquals([t.status, t.stored.length, t.rejected.length], [204, 1, reasons.length]);
  reasons.forEach((reason, i) => assertMatch(t.rejected[i].reason, reason));
  assertMatch(t.rejected[1].line, /^up,.* native_histogram="[0-9a-f]+" 7000000$/);
});

it("remote write: another version or encoding gets a 415, and a broken body a 400", async () => {
  const body = remoteWrite([up([[1, 1]])]);
  const type = (proto) => ({ "content-type": `application/x-protobuf;proto=${proto}` });
  const cases = [
    [body, type("prometheus.WriteRequest"), 204],
    [body, type("io.prometheus.write.v2.Request"), 415],
    [body, { "x-prometheus-remote-write-version": "2.0.0" }, 415],
    [body, { "content-encoding": "zstd" }, 415],
    [body.slice(0, -2), {}, 400],
  ];
  for (const [body, headers, status] of cases) {
    assertEquals((await send(body, { headers })).status, status);
  }
  assertEquals(await endpoint().post("m v=1 1", "/api/v1/write"), 204);
});

it("remote write: a declared length or an expansion past the limit gets a 413", async () => {
  const declared = await send(Uint8Array.of(0xff, 0xff, 0xff, 0xff, 0x0f));
  const long = series({ __name__: "m", a: "x".repeat(60_000) }, range(20_000).map((i) => [1, i]));
  const expanding = await send(remoteWrite([long]), { maxTotalBytes: 1 << 20 });
  assertEquals([declared.status, expanding.status, expanding.stored], [413, 413, []]);
  assertMatch(expanding.text, /expands to over 1048576 bytes/);
});

it("remote write: any labels and value arrive exactly, or are handed back", async () => {
  const text = fc.string({
    unit: fc.constantFrom(...'aé \\,="#[]\t\r\n\ufeff'),
    minLength: 1,
    maxLength: 4,
  });
  const sample = fc.tuple(fc.double({ noNaN: true, noDefaultInfinity: true }), fc.nat());
  let exact = 0;
  await fc.assert(
    fc.asyncProperty(text, text, text, sample, async (name, key, label, [value, ms]) => {
      const tags = { __name__: name, [key]: label };
      const { points, rejected } = await pointsOf(remoteWrite([series(tags, [[value || 0, ms]])]));
      if (rejected.length > 0) return assertEquals(points, []);
      const [point] = points;
      assertEquals(
        [point.measurement, { ...point.tags }, point.fields.value, point.timestamp],
        [name, tags, value || 0, BigInt(ms) * 1_000_000n],
      );
      exact++;
    }),
    { seed: 1, numRuns: 1500 },
  );
  assert(exact > 300, `${exact} exact`);
});

it("remote write: a damaged request is answered, and makes no more rows than it has samples", async () => {
  const sound = encode("WriteRequest", { timeseries: [up([[1, 1]]), up([[2, 2]])] });
  const statuses = new Set();
  for (const damaged of mutations(sound, 1500)) {
    const { status, points } = await pointsOf(snappy.compress(damaged));
    statuses.add(status);
    assert(points.length <= 4, `${points.length} points`);
  }
  assertEquals([...statuses].sort(), [204, 400]);
});
