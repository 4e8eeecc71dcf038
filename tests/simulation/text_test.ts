// Strings without a final newline, whose last line the sink keeps back.

import { assert, assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { DeliveryError } from "../../mod.ts";
import { openGeminiSinkWith } from "../../src/destinations/opengemini/sink.ts";
import { assertLedger, range, streamOf } from "../support/rig.ts";
import { forSeeds, idOf } from "./world.ts";

async function scenario(world) {
  const { clock, chance, pick, below } = world;
  const kinds = range(60).map(() => chance(0.95) ? "good" : pick("bad", "refused"));
  world.faulty = new Set(range(60).filter((id) => kinds[id] === "refused"));
  const back = [];
  const isSafe = (id) => world.copies.has(id) || back.includes(id);
  const controller = new AbortController();
  if (chance(0.15)) clock.after(below(500), () => controller.abort(new Error("abort")));
  const process = world.process();
  let early;
  const sink = openGeminiSinkWith({
    ...world.options(),
    database: "db",
    fetch: process.fetch,
    signal: controller.signal,
    onReject: chance(0.7)
      ? ({ line }) => (back.push(idOf(line)), chance(0.3) && clock.sleep(below(200)))
      : undefined,
    checkpoint: chance(0.4)
      ? {
        store: process.store,
        id: "id",
        intervalMs: 20,
        maxStoredBytes: 0,
        position: (text) => idOf(text.split("\n").at(-1)),
        onCommit: (last) => range(last + 1).every(isSafe) || (early = last),
      }
      : undefined,
  }, { clock });

  let given = 0;
  async function* source() {
    // A pipe reads no further once its sink has errored.
    while (given < 50 && writer.desiredSize !== null) {
      const ids = range(1 + below(5), given);
      given += ids.length;
      yield ids.map((id) => `m,k=${id} v=${id}${kinds[id] === "bad" ? "x" : ""} 1`).join("\n");
      if (chance(0.1)) sink.flush().catch(() => {});
      if (chance(0.4)) await clock.sleep(below(200));
      if (chance(0.02)) throw new Error("source");
    }
  }
  const writer = sink.getWriter();
  async function pipe() {
    try {
      for await (const chunk of streamOf(source())) await writer.write(chunk);
    } catch (error) {
      return error instanceof DeliveryError ? Promise.reject(error) : writer.abort(error);
    }
    await writer.close();
  }
  await clock.run(
    pipe().catch((error) => {
      assert(error instanceof DeliveryError, error);
      back.push(...[...error.undelivered, ...error.rejected.map(({ line }) => line)].map(idOf));
    }),
  );

  assertLedger(sink);
  const { pointsReceived, pointsPending } = sink.metrics();
  assertEquals([pointsReceived, pointsPending, early], [given, 0, undefined]);
  assertEquals(range(given).filter((id) => !isSafe(id)), []);
}

it("a line that is kept back is written or handed back, and no position passes it", () =>
  forSeeds(2000, scenario));
