// A Worker that records each request, after it has answered.

import { openGeminiSink } from "opengemini-sink";

interface Env {
  OPENGEMINI_URL: string;
  OPENGEMINI_DATABASE: string;
  /** A secret: `wrangler secret put OPENGEMINI_TOKEN`. */
  OPENGEMINI_TOKEN?: string;
}

export default {
  fetch(request: Request, env: Env, ctx: { waitUntil(promise: Promise<unknown>): void }): Response {
    // On Workers, I/O belongs to one request, so each gets a sink of its own. It needs no close.
    const sink = openGeminiSink({
      url: env.OPENGEMINI_URL,
      database: env.OPENGEMINI_DATABASE,
      token: env.OPENGEMINI_TOKEN,
      // waitUntil allows 30 s, and the four tries must fail before then to be logged.
      requestTimeoutMs: 5000,
    });
    const { pathname } = new URL(request.url);
    const hit = { measurement: "requests", tags: { method: request.method }, fields: { pathname } };
    ctx.waitUntil(sink.send(hit).catch((error) => console.error(error.message, error.undelivered)));
    return new Response("Hello\n");
  },
};
