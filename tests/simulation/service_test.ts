import { assert, assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { DeliveryError } from "../../mod.ts";
import { openGeminiSinkWith } from "../../src/destinations/opengemini/sink.ts";
import { assertLedger, range, streamOf } from "../support/rig.ts";
import { forSeeds, idOf } from "./world.ts";

async function scenario(world, seen) {
  const { clock, chance, pick, below } = world;
  const kinds = range(150).map(() => chance(0.9) ? "good" : pick("bad", "refused"));
  world.faulty = new Set(range(150).filter((id) => kinds[id] === "refused"));
  /** How often each record was handed back, by any way. */
  const back = new Map();
  const blamed = [];
  function hear({ undelivered = [], rejected = [] }) {
    blamed.push(...rejected.map(({ line }) => idOf(line)));
    const ids = [...undelivered, ...rejected.map(({ line }) => line)].map(idOf);
    for (const id of ids) back.set(id, (back.get(id) ?? 0) + 1);
    return ids;
  }
  const controller = new AbortController();
  if (chance(0.1)) clock.after(below(500), () => controller.abort(new Error("abort")));
  const process = world.process(chance(0.1) ? { failAt: below(20) } : {});
  const checkpoint = chance(0.3)
    ? { store: process.store, id: "id", maxStoredBytes: pick(60, 1e6) }
    : undefined;
  const options = {
    ...world.options(),
    database: "db",
    ordered: chance(0.3),
    converter: (id) => `m,k=${id} v=${id}${kinds[id] === "bad" ? "x" : ""} 1`,
  };
  const sink = openGeminiSinkWith({
    ...options,
    ...pick({}, { maxRetries: undefined }, { maxRetries: undefined, maxRetryTimeMs: 300 }),
    fetch: process.fetch,
    signal: controller.signal,
    checkpoint,
    closeTimeoutMs: pick(undefined, 0, 200),
    onReject: chance(0.7) ? (rejection) => hear({ rejected: [rejection] }) : undefined,
    onError(error) {
      if (chance(0.1)) throw new Error("onError");
      if (/buffer is full/.test(error.message)) seen.add("overflow");
      hear(error);
    },
  }, { clock });

  const given = [];
  const sends = [];
  async function call(from, way) {
    for await (const chunk of world.source(from, from + below(40))) {
      // After the close, an onError that throws has nobody left to tell.
      if (isClosed) return;
      const ids = [chunk].flat();
      given.push(...ids);
      if (way === "add") sink.add(chunk);
      else {
        sends.push(
          sink.send(chunk).catch((error) => {
            seen.add("send failed");
            assertEquals(hear(error).filter((id) => !ids.includes(id)), []);
          }),
        );
      }
    }
  }
  let isClosed = false;
  const callers = Promise.all([call(50, "add"), call(100, "send")]);
  async function* source() {
    if (chance(0.7)) yield* world.source(0, below(40));
    if (chance(0.7)) await callers;
    isClosed = true;
  }
  // A failed pipe leaves the sink stopped, so the calls end with it.
  const error = await clock.run(
    streamOf(source()).pipeTo(sink).catch((error) => (isClosed = true, error)),
  );
  await clock.run(Promise.all([callers, ...sends]));
  await clock.advance(200);
  assert(!error || error instanceof DeliveryError);
  if (error) hear(error);
  if (/closeTimeoutMs/.test(error?.message)) seen.add("deadline");

  assertLedger(sink);
  const metrics = sink.metrics();
  const piped = range(metrics.pointsReceived - given.length);
  assertEquals(metrics.pointsPending, 0);
  if (!checkpoint) assertEquals(metrics.pointsUndelivered + metrics.pointsRejected, back.size);
  assertEquals([...back].filter(([, times]) => times > 1 && !controller.signal.aborted), []);
  if (checkpoint) {
    world.faultRate = 0;
    const onReject = (rejection) => hear({ rejected: [rejection] });
    const next = {
      ...options,
      fetch: world.process().fetch,
      checkpoint: { store: world.store, id: "id" },
      onReject,
    };
    await clock.run(openGeminiSinkWith(next, { clock }).close());
  }
  assertEquals([...piped, ...given].filter((id) => !world.copies.has(id) && !back.has(id)), []);
  assertEquals(blamed.filter((id) => kinds[id] === "good"), []);
}

it("with a pipe, add and send on one sink, each record is written, held or handed back", async () => {
  const seen = new Set();
  await forSeeds(2000, (world) => scenario(world, seen));
  assert(seen.size === 3 || Deno.env.has("SEED"), `${[...seen]}`);
});
