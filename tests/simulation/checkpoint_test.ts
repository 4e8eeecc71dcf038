import { assert, assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { DeliveryError } from "../../mod.ts";
import { openGeminiSinkWith } from "../../src/destinations/opengemini/sink.ts";
import { WRITTEN } from "../../src/delivery/transport/verdict.ts";
import { resolveLimits } from "../../src/delivery/limits.ts";
import { createSink } from "../../src/delivery/sink.ts";
import { assertLedger, range, streamOf, text } from "../support/rig.ts";
import { forSeeds, idOf } from "./world.ts";

/** A sink whose server drops a batch with a token that it knows, as ClickHouse does. */
function tokenSink(options, overrides) {
  const destination = {
    identity: "tokens",
    pingPath: "/ping",
    headers: {},
    identifiesBatches: true,
    codec: (out) => ({
      append: (id) => (out.utf8(`${options.converter(id)}\n`), true),
      describe: String,
    }),
    textOf: text,
    async send({ bytes, id }, client) {
      const answer = await client.post("/", bytes, { token: id });
      if (answer.status === 400) return { kind: "refused", reason: "bad" };
      return answer.status === 204 ? WRITTEN : client.verdictByStatus(answer);
    },
  };
  const connection = { urls: options.url };
  return createSink(destination, {
    options,
    connection,
    overrides,
    limits: resolveLimits(options),
  });
}

async function scenario(world, seed) {
  const { clock, chance, pick, below } = world;
  const total = 1 + below(24);
  const once = seed % 4 === 0;
  const ordered = !once && chance(0.5);
  const keys = ordered ? 3 : total;
  const maxStoredBytes = once ? pick(60, 1e6) : pick(0, 60, 1e6, 1e6);
  world.faulty = new Set(range(total).filter(() => chance(0.05)));
  const rejected = new Set();
  const accounted = (id) => world.copies.has(id) || rejected.has(id);
  let committed = -1;
  let early;

  /** One process: it opens the checkpoint, and pipes the source from there. */
  function run(faults) {
    const process = world.process(faults);
    const sink = (once ? tokenSink : openGeminiSinkWith)({
      ...world.options(),
      database: "db",
      fetch: process.fetch,
      ordered,
      converter: (id) => `m,k=${id % keys} v=${id} 1`,
      onReject: ({ line }) => process.dead || rejected.add(idOf(line)),
      checkpoint: {
        store: process.store,
        id: "id",
        intervalMs: 50,
        maxStoredBytes,
        position: (id) => id,
        onCommit(position) {
          committed = Math.max(committed, position);
          if (maxStoredBytes === 0 && !range(position + 1).every(accounted)) early = position;
        },
      },
    }, { clock: process.clock });
    const finished = (async () => {
      const floor = committed;
      const position = await sink.restore() ?? -1;
      assert(position >= floor, "a position went back");
      if (chance(0.3)) clock.after(below(200), () => sink.checkpoint().catch(() => {}));
      await streamOf(world.source(position + 1, total)).pipeTo(sink);
    })().then(() => "closed", (error) => {
      if (!(error instanceof DeliveryError)) throw error;
    }).then((end) => (assertLedger(sink), end));
    return { ...process, ended: Promise.race([finished, process.died]) };
  }

  let rivals = false;
  for (let round = 0; round < 2; round++) {
    // Neighbouring seeds put the first crash on each operation in turn.
    const at = round === 0 ? (seed >> 2) % 40 : below(40);
    const processes = [run(chance(0.75) ? { crashAt: at } : { failAt: at })];
    if (chance(0.15)) {
      rivals = true;
      await clock.advance(below(200));
      processes.push(run());
    }
    await clock.run(Promise.all(processes.map(({ ended }) => ended)));
    for (const process of processes) process.kill();
  }
  world.faultRate = 0;
  assertEquals(await clock.run(run().ended), "closed");

  assertEquals([range(total).filter((id) => !accounted(id)), early], [[], undefined]);
  assertEquals([...rejected].filter((id) => !world.faulty.has(id)), []);
  assertEquals(await world.store.list(""), ["id/manifest"]);
  if (once) assertEquals([...world.copies].filter(([, count]) => count > 1), []);
  // A rival's request can land after its successor's, as a late one can.
  for (const id of ordered && !rivals ? range(total) : []) {
    assert(world.faulty.has(id) || world.latest.get(`m,k=${id % keys}`) >= id);
  }
}

it("crashes, store errors and rivals lose no record, and commit no position early", () =>
  forSeeds(10_000, scenario));
