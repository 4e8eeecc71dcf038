// Remote write and OTLP from real clients, on each runtime.

import { assert, assertEquals } from "@std/assert";
import { afterAll, it } from "@std/testing/bdd";
import process from "node:process";
import { RUNTIMES, workspace } from "../support/command.ts";
import { needs } from "../support/gates.ts";
import { serving, withGateway } from "../support/gateway.ts";
import { serve } from "../support/http.ts";
import { eventually, query, readBack } from "../support/influxql.ts";
import { EXPORTERS, startPrometheus, startSdk } from "../support/metric_clients.ts";
import { BINARIES } from "../support/processes.ts";
import { encode, EVERY_KIND, PROTOBUF } from "../support/protocols.ts";
import { startReceiver } from "../support/receiver.ts";
import { range } from "../support/rig.ts";
import { startExample } from "../support/workerd.ts";

const { server, proxy, stop } = await startReceiver();
/** An endpoint on each runtime, by the database that it writes to. */
const urls = {};
const stops = [stop];
for (const runtime of RUNTIMES) {
  const t = workspace(proxy.url, {}, runtime);
  const { url, running } = await serving(t, `--database ${runtime}`, { INGEST_TOKEN: "s3cret" });
  urls[runtime] = url;
  stops.push(running.kill);
}
for (const name of ["stateless", "durable"]) {
  const bindings = { OPENGEMINI_URL: proxy.url, OPENGEMINI_DATABASE: name, INGEST_TOKEN: "s3cret" };
  const worker = await startExample(name, bindings);
  urls[name] = worker.url;
  stops.push(worker.stop);
}
afterAll(() => Promise.all(stops.map((stop) => stop())));

it("OpenTelemetry's SDK writes to each runtime, with both exporters", async () => {
  for (const [database, url] of Object.entries(urls)) {
    for (const [name, Exporter] of Object.entries(EXPORTERS)) {
      const compression = name === "json" ? "gzip" : "none";
      const sdk = startSdk(Exporter, { url: `${url}/v1/metrics`, compression });
      const meter = sdk.provider.getMeter(name);
      meter.createCounter("orders").add(2, { shop: "a b" });
      meter.createHistogram(`${name}.ms`, { advice: { explicitBucketBoundaries: [5] } }).record(7);
      await sdk.provider.shutdown();
      const [counter] = await readBack(server, database, name, 1);
      const [{ fields }] = await readBack(server, database, `${name}.ms`, 1);
      assertEquals(
        [sdk.failures, counter.tags.shop, counter.fields.orders, fields["5"], fields["+Inf"]],
        [[], "a b", 2, 0, 1],
      );
    }
  }
});

needs(BINARIES.prometheus, "prometheus")("Prometheus writes to each runtime", async () => {
  const prometheus = await startPrometheus(Object.values(urls).map((url) => `${url}/api/v1/write`));
  try {
    for (const database of Object.keys(urls)) {
      const rows = await readBack(server, database, "jobs_total", 10);
      const values = rows.slice(0, 10).map(({ fields }) => fields.value);
      assertEquals([values, rows[0].tags.queue], [range(10, values[0]), "a b,c"]);
    }
    assert(!prometheus.running.output.includes("non-recoverable"), prometheus.running.output);
    const metrics = await (await fetch(`${urls.node}/metrics`)).text();
    assert(/points_skipped_total [1-9]/.test(metrics) && /points_rejected_total 0/.test(metrics));
  } finally {
    await prometheus.stop();
  }
});

/** The rows of a measurement in one database and in the other, once each has `least`. */
const rowsInBoth = (name, least) =>
  Promise.all(["own", "ours"].map((database) => readBack(server, database, name, least)));

needs(BINARIES.openGemini && BINARIES.prometheus, "OPENGEMINI_BIN and prometheus")(
  "openGemini has the same rows and PromQL answers as through its own routes",
  async () => {
    await query(server, "", 'CREATE DATABASE "own"');
    await withGateway(workspace(server.url), "--databases ours", async ({ url }) => {
      const post = async (to, body, headers) =>
        (await fetch(to, { method: "POST", body, headers })).arrayBuffer();
      const auth = { authorization: "Bearer s3cret" };
      const body = encode("ExportRequest", EVERY_KIND);
      await post(`${server.url}/api/v1/otlp/own/metrics`, body, PROTOBUF);
      await post(`${url}/api/v1/otlp/ours/metrics`, body, { ...PROTOBUF, ...auth });
      for (const [name, least] of [["lib-http", 2], ["latency", 1], ["gc-pause", 1]]) {
        assertEquals(...await rowsInBoth(name, least));
      }

      let copies = Promise.resolve();
      const tee = await serve(async (request) => {
        const body = await request.arrayBuffer();
        const headers = { ...PROTOBUF, "content-encoding": "snappy" };
        copies = copies.then(() => post(`${server.url}/api/v1/write?db=own`, body, headers))
          .then(() => post(`${url}/api/v1/write?db=ours`, body, { ...headers, ...auth }));
        return await copies, new Response(null, { status: 204 });
      });
      const prometheus = await startPrometheus([tee.url]);
      await rowsInBoth("jobs_total", 15).finally(prometheus.stop).finally(tee.stop);
      await copies;
      for (const name of ["jobs_total", "tiny", "up"]) {
        assertEquals(...await rowsInBoth(name, 15));
      }
      const time = Date.now() / 1000;
      for (const q of ["jobs_total", "rate(jobs_total[1m])", "sum by (job) (up)", "tiny * 2"]) {
        const [own, ours] = await Promise.all(["own", "ours"].map(async (db) => {
          const search = new URLSearchParams({ db, query: q, time });
          return (await (await fetch(`${server.url}/api/v1/query?${search}`)).json()).data.result;
        }));
        assertEquals([ours, ours.length], [own, 1], q);
      }
    });
  },
);

// OUTAGE_EXPORTS=300 makes the outage last for about a minute.
it("no export fails while the database is down, and every point arrives", async () => {
  const exports = Number(process.env.OUTAGE_EXPORTS ?? 15);
  await withGateway(workspace(proxy.url), "--database outage --state state", async ({ url }) => {
    const sdk = startSdk(EXPORTERS.protobuf, { url: `${url}/v1/metrics` });
    const counter = sdk.provider.getMeter("m").createCounter("ticks");
    for (const n of range(exports + 2, 1)) {
      proxy.down = n > 1 && n <= exports + 1;
      counter.add(1);
      await sdk.flush();
      const next = Date.now() + 200;
      await eventually(() => Date.now() >= next, "the next export");
    }
    const rows = await readBack(server, "outage", "m", exports + 2);
    assertEquals([sdk.failures, rows.map(({ fields }) => fields.ticks)], [
      [],
      range(exports + 2, 1),
    ]);
    await sdk.provider.shutdown();
  });
});
