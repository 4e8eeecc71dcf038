// A Worker that takes Telegraf's writes, and answers once openGemini has the records.

import { openGeminiSink } from "opengemini-sink";
import { ingestHandler } from "opengemini-sink/source";

interface Env {
  OPENGEMINI_URL: string;
  OPENGEMINI_DATABASE: string;
  /** Secrets: `wrangler secret put NAME`. */
  INGEST_TOKEN: string;
  OPENGEMINI_TOKEN?: string;
}

// One handler serves every request of this isolate, so that they share its limit on memory.
let handler: ((request: Request) => Promise<Response>) | undefined;

export default {
  fetch(request: Request, env: Env): Promise<Response> {
    // On Workers, I/O belongs to one request, so each gets a sink of its own.
    const sink = () =>
      openGeminiSink({
        url: env.OPENGEMINI_URL,
        database: env.OPENGEMINI_DATABASE,
        token: env.OPENGEMINI_TOKEN,
        // The client retries too, and each try here is a subrequest.
        maxRetries: 1,
        retryDelayMs: 200,
        onEvent: (event) => event.type === "failure" && console.error(event.error.message),
      });
    handler ??= ingestHandler(sink, {
      auth: env.INGEST_TOKEN,
      onReject: ({ lineNumber, reason }) => console.warn(`Line ${lineNumber}: ${reason}`),
    });
    return handler(request);
  },
};
