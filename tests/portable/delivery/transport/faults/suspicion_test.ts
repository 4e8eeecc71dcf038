import { assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { answer, assertLedger, lines } from "../../../../support/rig.ts";
import { held } from "../../../../support/backlog.ts";

const UNKNOWN = () => answer(500, { error: "something odd" });

it("a held record that always draws an unknown error is isolated and handed back", async () => {
  const setups = [{}, { maxInFlight: 1, batchSize: 8 }, { ordered: true, batchSize: 8 }, {
    batchSize: 1,
  }];
  for (const options of setups) {
    for (const bad of [0, 13, 39]) {
      const [poison] = lines(1, bad);
      const t = held(options, ({ lines }) => lines.includes(poison) ? UNKNOWN() : 204);
      t.fail("503");
      t.sink.add(lines(40));
      await t.clock.advance(10_000);
      t.fail(undefined);
      await t.clock.advance(60_000);
      assertEquals(t.stored.length, 39, JSON.stringify([options, bad]));
      // A record that was alone and last needs another write to show that the server works.
      await t.clock.run(t.sink.send("other v=1 1"));
      await t.clock.advance(60_000);
      assertEquals(t.rejected.map(({ line }) => line), [poison]);
      assertMatch(t.rejected[0].reason + t.failures[0], /something odd.*something odd/);
      assertLedger(t.sink, { written: 40, rejected: 1 });
    }
  }
});

it("with ordered, a write does not pass the failing one that it overwrites", async () => {
  const t = held(
    { ordered: true, batchSize: 1 },
    ({ body }) => body.includes("v=1") ? UNKNOWN() : 204,
  );
  t.sink.add(["m v=1 1", "m v=2 1"]);
  await t.clock.advance(600_000);
  assertEquals([t.stored, t.rejected, t.failures.length], [[], [], 1]);
});

it("an outage blames no record, whatever its error, and nor does an error that is known to pass", async () => {
  const t = held({ batchSize: 10 });
  await t.sink.send("first v=1 1");
  t.fail(UNKNOWN());
  for (const line of lines(200)) t.sink.add(line), await t.clock.advance(3000);
  t.fail(undefined);
  await t.clock.run(t.sink.flush());
  assertLedger(t.sink, { written: 201 });

  const known = held(
    { batchSize: 1 },
    ({ body }) => body.startsWith("x") ? answer(500, { error: "can't map point to shard" }) : 204,
  );
  known.sink.add("x v=1 1");
  for (const line of lines(50)) known.sink.add(line), await known.clock.advance(3000);
  assertEquals(known.rejected, []);
});
