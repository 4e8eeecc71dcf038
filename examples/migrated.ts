// A program that has moved from @influxdata/influxdb-client. Each comment shows what a line replaces.
//
//   OPENGEMINI_URL=http://localhost:8086 npx tsx examples/migrated.ts

import process from "node:process";
import { openGeminiSink } from "opengemini-sink";

// const writeApi = new InfluxDB({ url, token }).getWriteApi(org, "plant", "ms", { writeFailed });
const sink = openGeminiSink({
  url: process.env.OPENGEMINI_URL,
  database: "plant",
  onError: (error) => console.error(error.message, error.undelivered),
});

// writeApi.useDefaultTags({ site: "north" });
const site = "north";

// writeApi.writePoint(new Point("pumps").tag("pump", "p1").floatField("flow", 12.5)
//   .intField("starts", 3).timestamp(1700000000000));
sink.add({
  measurement: "pumps",
  tags: { site, pump: "p1" },
  fields: { flow: 12.5, starts: 3n },
  timestamp: 1700000000000,
});

// writeApi.writeRecord("pumps,pump=p2 flow=7.25 1700000001000");
sink.add("pumps,pump=p2 flow=7.25 1700000001000000000");

// await writeApi.close();
await sink.close();
