// Creates a table, and inserts rows into it: deno run -A examples/clickhouse.ts [URL]

import { clickHouseSink } from "opengemini-sink/clickhouse";

const url = Deno.args[0] ?? "http://localhost:8123";
const created = await fetch(url, {
  method: "POST",
  body: `CREATE TABLE IF NOT EXISTS climate (at DateTime, room String, humidity UInt8 DEFAULT 50)
         ENGINE = MergeTree ORDER BY at`,
});
if (!created.ok) throw new Error(await created.text());

const sink = clickHouseSink({
  url,
  table: "climate",
  onReject: ({ reason }) => console.log(`Handed back: ${reason}`),
});
await sink.send([
  { at: "2025-04-03 10:00:00", room: "attic", humidity: 41 },
  { at: "2025-04-03 10:00:00", room: "cellar" },
  { at: "2025-04-03 10:00:00", room: "garden", humidity: 300 }, // ClickHouse would store 44.
]);
console.log(`Written: ${sink.metrics().totalPointsWritten}`);
