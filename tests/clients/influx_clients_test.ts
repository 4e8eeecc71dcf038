// InfluxDB's own npm clients write to the endpoint unchanged, mounted in a Hono app.

import { InfluxDB, Point } from "@influxdata/influxdb-client";
import { InfluxDBClient } from "@influxdata/influxdb3-client";
import { assertEquals, assertRejects } from "@std/assert";
import { it } from "@std/testing/bdd";
import { Hono } from "hono";
import Influx from "influx";
import { openGeminiSink } from "../../mod.ts";
import { ingestHandler } from "../../src/source/mod.ts";
import { serve } from "../support/http.ts";
import { scripted } from "../support/rig.ts";

const CLIENTS = {
  async "@influxdata/influxdb-client"(url, token) {
    const api = new InfluxDB({ url, token }).getWriteApi("org", "bucket", "ms", {
      gzipThreshold: 1,
    });
    api.writePoint(new Point("m").tag("t", "a b").floatField("v", 1.5).timestamp(1700000000000));
    await api.close();
  },
  async "@influxdata/influxdb3-client"(url, token) {
    const client = new InfluxDBClient({ host: url, token, database: "db" });
    await client.write("m,t=a\\ b v=1.5 1700000000", undefined, undefined, { precision: "s" });
    await client.close();
  },
  async "@influxdata/influxdb3-client on the 3.x route"(url, token) {
    const client = new InfluxDBClient({
      host: url,
      token,
      database: "db",
      writeOptions: { noSync: true, useV2Api: false },
    });
    await client.write("m,t=a\\ b v=1.5 1700000000000", undefined, undefined, { precision: "ms" });
    await client.close();
  },
  async influx(url, password) {
    const { hostname: host, port, pathname: path } = new URL(url);
    const client = new Influx.InfluxDB({
      host,
      port,
      path,
      username: "u",
      password,
      database: "db",
    });
    await client.createDatabase("db");
    await client.writePoints([{
      measurement: "m",
      tags: { t: "a b" },
      fields: { v: 1.5 },
      timestamp: new Date(1.7e12),
    }]);
  },
};

for (const [name, write] of Object.entries(CLIENTS)) {
  it(`${name} writes to the endpoint`, async () => {
    const { fetch, stored } = scripted();
    const handler = ingestHandler(openGeminiSink({ database: "db", compression: "none", fetch }), {
      auth: "secret",
    });
    const server = await serve(new Hono().all("/ingest/*", (c) => handler(c.req.raw)).fetch);
    try {
      await write(`${server.url}/ingest`, "secret");
      await assertRejects(() => write(`${server.url}/ingest`, "wrong"));
      assertEquals(stored, ["m,t=a\\ b v=1.5 1700000000000000000"]);
    } finally {
      server.stop();
    }
  });
}
