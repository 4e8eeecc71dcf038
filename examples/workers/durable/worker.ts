// A Worker that answers once a Durable Object holds the records. The objects drain to openGemini.

import { ingestObject, ingestRouter, type ObjectNamespace } from "opengemini-sink/cloudflare";

interface Env {
  INGEST: ObjectNamespace;
  OPENGEMINI_URL: string;
  OPENGEMINI_DATABASE: string;
  /** Secrets: `wrangler secret put NAME`. */
  INGEST_TOKEN: string;
  OPENGEMINI_TOKEN?: string;
}

export class Ingest extends ingestObject((env: Env) => ({
  url: env.OPENGEMINI_URL,
  database: env.OPENGEMINI_DATABASE,
  token: env.OPENGEMINI_TOKEN,
  onEvent: (event) => event.type === "failure" && console.error(event.error.message),
  // The server may refuse a record long after its request was answered. The router logs the others.
  onReject({ lineNumber, reason, line }) {
    if (lineNumber === undefined) console.warn(`Refused: ${reason}: ${line}`);
  },
})) {}

// One handler serves every request of this isolate, so that they share its limit on memory.
let handler: ((request: Request) => Promise<Response>) | undefined;

export default {
  fetch(request: Request, env: Env): Promise<Response> {
    handler ??= ingestRouter(env.INGEST, {
      auth: env.INGEST_TOKEN,
      // A request is billed five row writes on each shard that it reaches. Add shards for load only.
      shards: 1,
      onReject: ({ lineNumber, reason }) => console.warn(`Line ${lineNumber}: ${reason}`),
    });
    return handler(request);
  },
};
