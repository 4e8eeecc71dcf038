// A sink on a test clock, before a server whose answers a test scripts.

import { assertEquals } from "@std/assert";
import { openGeminiSinkWith } from "../../src/destinations/opengemini/sink.ts";
import { TestClock } from "./clock.ts";

export const bytes = (text) => new TextEncoder().encode(text);
export const text = (data) => new TextDecoder().decode(data);
export const range = (count, from = 0) => Array.from({ length: count }, (_, i) => from + i);
export const lines = (count, from = 0) => range(count, from).map((i) => `m v=${i} ${i + 1}`);

/** A stream of `chunks` that reads no further ahead than it is asked to. */
export function streamOf(chunks) {
  const iterator = chunks[Symbol.asyncIterator]?.() ?? chunks[Symbol.iterator]();
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await iterator.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
  }, { highWaterMark: 0 });
}

export async function collect(stream) {
  const chunks = [];
  for await (const chunk of stream) chunks.push(chunk);
  return chunks;
}

/** An answer that is read in microtasks alone, so that a test clock sees all that happens. */
export function answer(status, body = "", headers = {}) {
  const chunks = [bytes(typeof body === "string" ? body : JSON.stringify(body))];
  const read = () => Promise.resolve({ done: chunks.length === 0, value: chunks.pop() });
  return { status, headers: new Headers(headers), body: { getReader: () => ({ read }) } };
}

/**
 * `script(request, n)` answers the nth write: with a status, an answer, or nothing for 204.
 * It may throw, or wait on the clock.
 */
export function scripted(script = () => {}, clock = new TestClock()) {
  const server = { clock, requests: [], stored: [], questions: [], pings: 0 };
  server.fetch = async (url, init) => {
    if (url.endsWith("/ping")) return server.pings++, server.ping?.(url) ?? answer(204);
    if (`${init.body.slice(0, 6)}` === "q=SHOW") {
      const q = new URLSearchParams(init.body).get("q");
      return server.questions.push(q),
        server.show?.(q) ?? answer(200, { results: q.split(";").map(() => ({})) });
    }
    const body = typeof init.body === "string" ? init.body : text(init.body);
    const request = { url, ...init, body, lines: body.split("\n").slice(0, -1), at: clock.now() };
    const given = await script(request, server.requests.push(request) - 1) ?? 204;
    const result = typeof given === "number" ? answer(given) : given;
    if (result.status === 204) { for (const line of request.lines) server.stored.push(line); }
    return result;
  };
  /** Another sink on this server. */
  server.open = (options = {}) =>
    openGeminiSinkWith(
      { database: "db", compression: "none", fetch: server.fetch, ...options },
      { clock },
    );
  return server;
}

export function rig(options = {}, script?) {
  const clock = new TestClock();
  const server = scripted(script && ((request, n) => script(request, n, clock)), clock);
  const sink = server.open(options);
  return { ...server, server, sink, pipe: (chunks) => clock.run(streamOf(chunks).pipeTo(sink)) };
}

/** Checks that the ledger adds up, and that its entries which are not 0 are `expected`. */
export function assertLedger(sink, expected?) {
  const m = sink.metrics();
  const ledger = {
    written: m.totalPointsWritten,
    rejected: m.pointsRejected,
    skipped: m.pointsSkipped,
    pending: m.pointsPending,
    held: m.pointsHeld,
    undelivered: m.pointsUndelivered,
  };
  assertEquals(Object.values(ledger).reduce((a, b) => a + b), m.pointsReceived);
  assertEquals(Object.values(ledger).filter((count) => count < 0), []);
  if (!expected) return;
  assertEquals(Object.fromEntries(Object.entries(ledger).filter(([, n]) => n !== 0)), expected);
}

/**
 * A rig whose sink has an `onError`. `fail` makes the server "refused" (down), or answer each write
 * with a status or an answer; `fail(undefined)` mends it.
 */
export function service(options = {}, script?) {
  const errors = [];
  let fault;
  const refused = () => Promise.reject(new TypeError("connection refused"));
  const t = rig({ onError: (error) => errors.push(error), ...options }, (...args) => {
    if (fault === "refused") return refused();
    return typeof fault === "string" ? +fault : fault ?? script?.(...args);
  });
  t.server.ping = () => fault === "refused" ? refused() : undefined;
  const undelivered = () => errors.flatMap((error) => error.undelivered);
  return { ...t, errors, undelivered, fail: (next) => void (fault = next) };
}
