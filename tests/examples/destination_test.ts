import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { jsonSink } from "../../examples/destination.ts";
import { streamOf } from "../support/rig.ts";

it("the example destination retries, finds a bad record, and writes the rest", async () => {
  let isDown = true;
  const stored = [];
  async function fetch(url, init) {
    if (url.endsWith("/ping")) return new Response(null, { status: 204 });
    const text = await new Response(init.body).text();
    const status = isDown ? 503 : text.includes("bad") ? 400 : 204;
    isDown = false;
    if (status === 204) stored.push(...text.trimEnd().split("\n"));
    return new Response(null, { status });
  }
  const rejected = [];
  const onReject = ({ line }) => rejected.push(line);
  const sink = jsonSink({ fetch, compression: "none", retryDelayMs: 0, onReject });
  await streamOf([[{ n: 1 }, { bad: true }, { n: 3n }]]).pipeTo(sink);
  assertEquals(stored.sort(), ['{"n":1}', '{"n":3}']);
  assertEquals(rejected, ['{"bad":true}']);
});
