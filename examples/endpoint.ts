// An endpoint for Telegraf, on Deno, Bun or Node. Node needs the package @hono/node-server.
//
//   INGEST_TOKEN=secret deno run -A examples/endpoint.ts --port 8000 --database telegraf
//   INGEST_TOKEN=secret bun examples/endpoint.ts --url http://localhost:8086 --state ./state
//   INGEST_TOKEN=secret npx tsx examples/endpoint.ts

import process from "node:process";
import { parseArgs } from "node:util";
import { openGeminiSink } from "opengemini-sink";
import { ingestHandler } from "opengemini-sink/source";
import { fileStore } from "opengemini-sink/stores/file";

declare const Bun: { serve(options: object): unknown } | undefined;

const { values: { host: hostname, port, url, database, state } } = parseArgs({
  options: {
    host: { type: "string", default: "127.0.0.1" },
    port: { type: "string", default: "8000" },
    url: { type: "string" },
    database: { type: "string", default: "telegraf" },
    // With a folder, an outage is held there and Telegraf goes on getting 204s.
    state: { type: "string" },
  },
});

const auth = process.env.INGEST_TOKEN;
if (!auth) {
  console.error('Set INGEST_TOKEN to the token that clients must send, or to "none".');
  process.exit(2);
}

const sink = openGeminiSink({
  url,
  database,
  checkpoint: state ? { store: fileStore(state), id: "endpoint" } : undefined,
  onEvent: (event) =>
    (event.type === "nodeDown" || event.type === "failure") && console.error(event.error.message),
});
const fetch = ingestHandler(sink, {
  auth,
  onReject: ({ reason, line }) => console.error(`Refused: ${reason}: ${line}`),
});

const address = { hostname, port: Number(port) };
if (typeof Bun !== "undefined") Bun.serve({ ...address, fetch });
else if (typeof Deno !== "undefined") Deno.serve({ ...address, onListen() {} }, fetch);
else {
  const { serve } = await import("@hono/node-server");
  await new Promise((listening) =>
    serve({ ...address, fetch, overrideGlobalObjects: false }, listening)
  );
}
console.log(`Listening on http://${hostname}:${port}`);
