import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { seeded } from "../../../support/clock.ts";
import { endpoint } from "../../../support/endpoint.ts";
import { range } from "../../../support/rig.ts";
import { write } from "../../../support/shaping.ts";

it("nudging gives each record the first time from its own that its series has free", async () => {
  for (const seed of range(20)) {
    const random = seeded(seed);
    const below = (most) => Math.floor(random() * most);
    const given = range(2000).map(() => [`m,a=x\\ ${below(3)},b=1`, 1 + below(1500)]);
    const taken = new Set();
    const expected = given.map(([series, time]) => {
      while (taken.has(`${series} v=1 ${time}`)) time++;
      return taken.add(`${series} v=1 ${time}`), `${series} v=1 ${time}`;
    });
    const lines = given.map(([series, time]) => `${series} v=1 ${time}`);
    // A series is the same whatever the order of its tags.
    const shuffled = lines.map((line) => below(2) ? line : line.replace(/(,a.*)(,b=1)/, "$2$1"));
    const t = await write({ sameTime: "nudge" }, [shuffled]);
    assertEquals(t.stored, expected);
    assertEquals(t.sink.metrics().pointsSameTime, lines.filter((l, i) => l !== expected[i]).length);
    const ordered = await write({ ordered: true, batchSize: 100 }, [shuffled]);
    assertEquals(ordered.sink.metrics().pointsSameTime, lines.length - new Set(lines).size);
  }
});

it("nudging is shared by every way in, and keeps going past its window", async () => {
  const t = endpoint({ sink: { sameTime: "nudge", onError() {} } });
  t.sink.add("m v=1 5");
  await t.clock.run(t.sink.send("m v=2 5"));
  await t.post("m v=3 5");
  assertEquals(t.stored, ["m v=1 5", "m v=2 6", "m v=3 7"]);
  const long = await write({ sameTime: "nudge" }, [
    range(30_000).map(() => `m,a=${"x".repeat(1000)} v=1 1`),
  ]);
  assertEquals(long.stored.at(-1).slice(-6), " 30000");
});
