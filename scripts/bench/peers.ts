// The other clients. Each gets batches of 5,000, with four requests in flight, as the sink has.

import { InfluxDB, Point } from "@influxdata/influxdb-client";
import { InfluxDBClient, Point as Point3 } from "@influxdata/influxdb3-client";
import { inParallel, type Reading } from "./records.ts";

export type Write = (
  batches: Reading[][],
  to: { url: string; database: string; gzip: boolean },
) => Promise<unknown>;

export const PEERS: Record<string, Write> = {
  async "@influxdata/influxdb-client"(batches, { url, database, gzip }) {
    const api = new InfluxDB({ url, timeout: 60_000 }).getWriteApi("org", database, "ms", {
      batchSize: 1e6,
      maxBufferLines: 1e6,
      flushInterval: 0,
      gzipThreshold: gzip ? 1 : Infinity,
    });
    await inParallel(batches, 4, (batch) => {
      for (const r of batch) {
        api.writePoint(
          new Point("m").tag("sensor", r.sensor).tag("site", r.site).floatField(
            "temperature",
            r.temperature,
          )
            .floatField("humidity", r.humidity).floatField("pressure", r.pressure).intField(
              "count",
              r.count,
            ).timestamp(r.at),
        );
      }
      return api.flush();
    });
    await api.close();
  },

  async "@influxdata/influxdb3-client"(batches, { url, database, gzip }) {
    const writeOptions = {
      precision: "ms",
      gzipThreshold: gzip ? 1 : Infinity,
      useV2Api: true,
    } as const;
    const client = new InfluxDBClient({
      host: url,
      token: "none",
      database,
      writeTimeout: 60_000,
      writeOptions,
    });
    await inParallel(
      batches,
      4,
      (batch) =>
        client.write(
          batch.map((r) =>
            Point3.measurement("m").setTag("sensor", r.sensor).setTag("site", r.site).setFloatField(
              "temperature",
              r.temperature,
            )
              .setFloatField("humidity", r.humidity).setFloatField("pressure", r.pressure)
              .setIntegerField("count", r.count).setTimestamp(r.at)
          ),
        ),
    );
    await client.close();
  },
};
