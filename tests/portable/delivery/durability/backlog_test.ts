import { assert, assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { memoryStore } from "../../../../mod.ts";
import { assertLedger, lines } from "../../../support/rig.ts";
import { held } from "../../../support/backlog.ts";

it("an hour's trickle is merged into few keys, and drains in order", async () => {
  const t = held({ maxInFlight: 1 });
  t.fail("refused");
  for (const line of lines(3600)) t.sink.add(line), await t.clock.advance(1000);
  assertLedger(t.sink, { held: 3600 });
  const keys = await t.store.list("");
  assert(
    keys.length <= 25 && (await t.store.get("a/manifest")).length < 300,
    `${keys.length} keys`,
  );
  t.fail(undefined);
  await t.clock.run(t.open({ checkpoint: { store: t.store, id: "a" }, maxInFlight: 1 }).close());
  assertEquals([t.stored, await t.store.list("")], [lines(3600), ["a/manifest"]]);
});

it("maxStoredBytes counts the blocks that a store really uses", async () => {
  const store = { ...memoryStore(), blockBytes: 4096 };
  const t = held({
    checkpoint: { store, id: "a", maxStoredBytes: 40_000 },
    batchSize: 1,
    adaptive: false,
  });
  t.fail("refused");
  t.sink.add(lines(100));
  await t.clock.advance(1000);
  assertLedger(t.sink, { held: 9, pending: 91 });
});
