// Writes to InfluxDB 1 what openGemini could not hold: deno run -A examples/influxdb.ts [URL]

import { influxDbSink } from "opengemini-sink/influxdb";

type Entry = { station: string; note: string; counter: bigint; at: string };

const sink = influxDbSink<Entry>({
  url: Deno.args[0],
  database: "example",
  measurement: "logbook",
  schema: { tags: ["station"], fields: { note: "string", counter: "integer" }, timestamp: "at" },
});
await sink.send([
  { station: "north", note: "two\nlines", counter: 2n ** 63n - 1n, at: "1969-07-20T20:17:40Z" },
]);
console.log(`Written: ${sink.metrics().totalPointsWritten}`);
