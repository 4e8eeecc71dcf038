// Creates a table, and uploads a segment to it: deno run -A examples/pinot.ts [CONTROLLER_URL]

import { pinotSink } from "opengemini-sink/pinot";

const url = Deno.args[0] ?? "http://localhost:9000";

async function create(path: string, definition: object): Promise<void> {
  const headers = { "content-type": "application/json" };
  const response = await fetch(url + path, {
    method: "POST",
    headers,
    body: JSON.stringify(definition),
  });
  const text = await response.text();
  if (!response.ok && response.status !== 409) throw new Error(text);
}

await create("/schemas", {
  schemaName: "climate",
  dimensionFieldSpecs: [{ name: "room", dataType: "STRING" }],
  metricFieldSpecs: [{ name: "humidity", dataType: "INT" }],
  dateTimeFieldSpecs: [{
    name: "ts",
    dataType: "LONG",
    format: "1:MILLISECONDS:EPOCH",
    granularity: "1:SECONDS",
  }],
});
await create("/tables", {
  tableName: "climate",
  tableType: "OFFLINE",
  segmentsConfig: { replication: "1", timeColumnName: "ts" },
  tenants: {},
  tableIndexConfig: {},
  metadata: {},
});

const sink = pinotSink({
  url,
  table: "climate",
  onReject: ({ reason }) => console.log(`Handed back: ${reason}`),
});
await sink.send([
  { ts: Date.now(), room: "attic", humidity: 41 },
  { ts: Date.now(), room: "cellar", humidity: 61.9 }, // Pinot would store 61.
]);
console.log(`Written: ${sink.metrics().totalPointsWritten}`);
