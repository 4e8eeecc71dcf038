import { assert, assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { DeliveryError } from "../../mod.ts";
import { openGeminiSinkWith } from "../../src/destinations/opengemini/sink.ts";
import { assertLedger, range, streamOf } from "../support/rig.ts";
import { forSeeds, idOf } from "./world.ts";

it("whatever fails, each record is on the server or with the caller", async () => {
  const ends = new Set();
  await forSeeds(2000, async (world) => {
    const { clock, chance, pick } = world;
    const total = 1 + world.below(40);
    const keys = pick(3, total);
    const kinds = range(total).map(() => chance(0.85) ? "good" : pick("bad", "skip", "refused"));
    world.faulty = new Set(range(total).filter((id) => kinds[id] === "refused"));
    const controller = new AbortController();
    if (chance(0.15)) clock.after(world.below(500), () => controller.abort(new Error("abort")));
    const rejected = [];
    const ordered = chance(0.5);
    const sink = openGeminiSinkWith({
      ...world.options(),
      database: "db",
      fetch: world.process().fetch,
      signal: controller.signal,
      ordered,
      converter: (id) =>
        kinds[id] === "skip" ? null : `m,k=${id % keys} v=${id}${kinds[id] === "bad" ? "x" : ""} 1`,
      onReject: chance(0.8) ? (r) => clock.sleep(5).then(() => rejected.push(r)) : undefined,
    }, { clock });
    let given = 0;
    const sourceError = chance(0.15) && new Error("source");
    async function* source() {
      yield* world.source(0, total, (count) => given = count);
      if (sourceError) throw sourceError;
    }
    const error = await clock.run(streamOf(source()).pipeTo(sink)).catch((error) => error);
    const failed = error instanceof DeliveryError;
    if (!failed) assertEquals(error, sourceError || undefined);
    ends.add(failed ? "failed" : error ? "source" : "closed");

    const metrics = sink.metrics();
    assertLedger(sink);
    const undelivered = failed ? error.undelivered.map(idOf) : [];
    const refused = (failed ? error.rejected : rejected).map(({ line }) => idOf(line));
    const handedBack = new Set([...undelivered, ...refused, ...rejected.map((r) => idOf(r.line))]);
    // A source that is cancelled in a pause makes one more chunk, which no one reads.
    assert(metrics.pointsReceived === given || failed && metrics.pointsReceived >= given - 6);
    const taken = range(metrics.pointsReceived).filter((id) => kinds[id] !== "skip");
    const written = taken.filter((id) => !handedBack.has(id));
    assertEquals(written.filter((id) => !world.copies.has(id)), []);
    assertEquals([metrics.totalPointsWritten, metrics.pointsPending], [written.length, 0]);
    assertEquals(metrics.pointsUndelivered, undelivered.length);
    assertEquals(refused.filter((id) => kinds[id] === "good"), []);
    for (const id of ordered ? written : []) assert(world.latest.get(`m,k=${id % keys}`) >= id);
  });
  assert(ends.size === 3 || Deno.env.has("SEED"));
});
