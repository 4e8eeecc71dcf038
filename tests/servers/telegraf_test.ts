import { assert, assertEquals } from "@std/assert";
import { appendFileSync } from "node:fs";
import { openGeminiSink } from "../../mod.ts";
import { ingestHandler } from "../../src/source/mod.ts";
import { needs } from "../support/gates.ts";
import { eventually, readBack } from "../support/influxql.ts";
import { BINARIES, scratch } from "../support/processes.ts";
import { startReceiver } from "../support/receiver.ts";
import { range } from "../support/rig.ts";
import { startTelegraf } from "../support/telegraf.ts";

const OUTPUTS = {
  json: (url) =>
    `url = "${url}/write?precision=ns"\ndata_format = "json"\njson_timestamp_units = "1ns"\nheaders = { Authorization = "Token secret" }`,
  http: (url) =>
    `url = "${url}/write"\ndata_format = "influx"\nheaders = { Authorization = "Token secret" }`,
  influxdb: (url) => `urls = ["${url}"]\nusername = "telegraf"\npassword = "secret"`,
  influxdb_v2: (url) =>
    `urls = ["${url}"]\ntoken = "secret"\nbucket = "b"\ninflux_uint_support = true`,
};

needs(BINARIES.telegraf && BINARIES.openGemini, "TELEGRAF_BIN and OPENGEMINI_BIN")(
  "Telegraf: each output, and JSON, with batches of 12,000, loses nothing through an outage",
  async () => {
    const { server, proxy, stop } = await startReceiver();
    const folder = scratch();
    const append = (from, count = 1000) =>
      appendFileSync(
        `${folder}/in.lp`,
        range(count, from).map((n) => `m,t=a\\ b v=${n}u ${n + 1}\n`).join(""),
      );
    let largest = 0;
    const endpoints = Object.keys(OUTPUTS).map((database) => {
      const sink = openGeminiSink({ url: proxy.url, database, retryDelayMs: 50 });
      const handle = ingestHandler(sink, { auth: "secret" });
      const statuses = new Set();
      const http = Deno.serve(
        { hostname: "127.0.0.1", port: 0, onListen() {} },
        async (request) => {
          if (database === "http") {
            largest = Math.max(largest, (await request.clone().text()).split("\n").length);
          }
          const response = await handle(request);
          return statuses.add(response.status), response;
        },
      );
      const stanza = `[[outputs.${database === "json" ? "http" : database}]]\n${
        OUTPUTS[database](`http://127.0.0.1:${http.addr.port}`)
      }`;
      return { database, http, statuses, stanza };
    });
    append(0);
    const telegraf = startTelegraf(folder, {
      outputs: endpoints.map(({ stanza }) => stanza),
      flushInterval: "200ms",
      batchSize: 12_000,
      bufferLimit: 50_000,
    });
    try {
      for (const { database } of endpoints) await readBack(server, database, "m", 1000);
      proxy.down = true;
      append(1000, 25_000);
      await eventually(
        () => endpoints.every(({ statuses }) => statuses.has(503)),
        "a 503 for each output",
      );
      proxy.down = false;
      append(26_000);
      for (const { database } of endpoints) {
        const values = (await readBack(server, database, "m", 27_000)).map(({ fields }) =>
          Number(fields.v)
        );
        assertEquals(values, range(27_000));
      }
      assert(largest > 10_000, `the largest request had ${largest} lines`);
      assert(endpoints[2].statuses.has(200), "CREATE DATABASE was answered");
    } finally {
      await telegraf.kill();
      for (const { http } of endpoints) await http.shutdown();
      await stop();
    }
  },
);
