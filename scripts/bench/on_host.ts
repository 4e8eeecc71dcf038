// One measurement in a process of its own, on Deno, Bun or Node: on_host.js TASK JSON

import { ClickHouseLogLevel, createClient } from "@clickhouse/client";
import Influx from "influx";
import process from "node:process";
import { gzipSync } from "node:zlib";
import { openGeminiSink } from "../../mod.ts";
import { clickHouseSink } from "../../src/destinations/clickhouse/mod.ts";
import { fileStore } from "../../src/stores/file.ts";
import { scratch } from "../../tests/support/processes.ts";
import { compare, type Plan } from "./compare.ts";
import { measureUse } from "./growth.ts";
import { compareLayouts } from "./layout.ts";
import { PEERS, type Write } from "./peers.ts";
import { inParallel, type Reading, reading, SCHEMA, slices, streamOf } from "./records.ts";
import { alternate, perSecond, type Rates } from "./rounds.ts";

/** This client needs Node's `http`, so it does not run in workerd. It has no gzip. */
const influx: Write = (batches, { url, database }) => {
  const { hostname: host, port } = new URL(url);
  const { FLOAT, INTEGER } = Influx.FieldType;
  const fields = { temperature: FLOAT, humidity: FLOAT, pressure: FLOAT, count: INTEGER };
  const client = new Influx.InfluxDB({
    host,
    port: +port,
    database,
    schema: [{ measurement: "m", tags: ["sensor", "site"], fields }],
  });
  return inParallel(batches, 4, (batch) =>
    client.writePoints(
      batch.map(({ sensor, site, temperature, humidity, pressure, count, at }) => ({
        measurement: "m",
        tags: { sensor, site },
        fields: { temperature, humidity, pressure, count },
        timestamp: at,
      })),
      { precision: "ms" },
    ));
};

/** Unlike the other clients, it encodes faster in small batches. */
const influxSmall: Write = (batches, to) =>
  influx(batches.flatMap((batch) => slices(batch, 1000)), to);

const checkpoint = () => ({
  checkpoint: {
    store: fileStore(scratch()),
    id: "bench",
    maxStoredBytes: 2 ** 32,
    position: (r: Reading) => r.at,
  },
});

/** The most that was alive after a collection, where the runtime lets us ask for one. */
let peakLiveBytes = 0;

/** Records that are made as they are read, over a million series. */
function endless(count: number): ReadableStream<Reading[]> {
  let next = 0;
  return new ReadableStream({
    pull(controller) {
      if (next >= count) return controller.close();
      const records = Array.from({ length: 1000 }, (_, i) => reading(next + i));
      for (const record of records) record.sensor = `s${next++ % 1e6}`;
      controller.enqueue(records);
      if (!globalThis.gc || next % 100_000 > 0) return;
      globalThis.gc();
      const { heapUsed, external } = process.memoryUsage();
      peakLiveBytes = Math.max(peakLiveBytes, heapUsed + external);
    },
  });
}

const TASKS = {
  compare: (plan: Plan) =>
    compare(plan, { ...PEERS, influx, "influx, in batches of 1,000": influxSmall }, {
      checkpoint,
      gzip: (body) => gzipSync(body, { level: 1 }),
    }),

  layout: compareLayouts,

  /** The time, and the peak memory, for `count` records. With `down`, they go to the file store. */
  async scale({ url, count, down }: Plan & { down: boolean }) {
    const options = down
      ? { database: "down", maxRetries: 0, ...checkpoint() }
      : { database: "void", ordered: true };
    const sink = openGeminiSink<Reading>({ url, measurement: "m", schema: SCHEMA, ...options });
    const rate = await perSecond(count, () => endless(count).pipeTo(sink).catch(() => {}));
    const { pointsHeld, totalPointsWritten } = sink.metrics();
    if ((down ? pointsHeld : totalPointsWritten) !== count) throw new Error("Records are missing");
    return {
      seconds: count / rate,
      peakMb: peakLiveBytes / 2 ** 20 || process.resourceUsage().maxRSS / 1024,
    };
  },

  growth: ({ url, name, count }: Plan & { name: string }) => measureUse(url, name, count),

  /** Rows a second into a real table, for the sink and for ClickHouse's own client. */
  async clickHouse({ url, count, rounds }: Plan): Promise<Rates> {
    const sql = async (body: string) => await (await fetch(url, { method: "POST", body })).text();
    const batches = slices(Array.from({ length: count }, (_, i) => reading(i)), 20_000);
    const client = createClient({ url, log: { level: ClickHouseLogLevel.OFF } });
    const intoNewTable = (write: () => Promise<unknown>) => async () => {
      await sql(
        `CREATE TABLE bench (sensor String, site String, temperature Float64, humidity Float64,
        pressure Float64, count UInt32, at UInt64) ENGINE = MergeTree ORDER BY at`,
      );
      const rate = await perSecond(count, write);
      if (Number(await sql("SELECT count() FROM bench")) !== count) {
        throw new Error("Rows are lost");
      }
      await sql("DROP TABLE bench");
      return rate;
    };
    const options = { url, table: "bench", compression: "none" as const };
    const insert = (values: Reading[]) =>
      client.insert({ table: "bench", values, format: "JSONEachRow" });
    const rates = await alternate({
      sink: intoNewTable(() => streamOf(batches).pipeTo(clickHouseSink(options))),
      client: intoNewTable(() => inParallel(batches, 4, insert)),
    }, rounds);
    await client.close();
    return rates;
  },
};

const [task, plan] = process.argv.slice(2);
console.log(JSON.stringify(await TASKS[task as keyof typeof TASKS](JSON.parse(plan))));
process.exit(0);
