import { assert, assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { answer, lines, range, rig } from "../support/rig.ts";
import { bestFixed, flinkRule, LINKS, simulate } from "./links.ts";

for (const [name, link] of Object.entries(LINKS)) {
  it(`adaptive sizing nears the best fixed setting, beats Flink's rule and settles: ${name}`, async () => {
    const best = await bestFixed(link);
    for (const seed of range(5, 1)) {
      const { perSecond, samples } = await simulate(link, seed);
      assert(perSecond >= 0.9 * best, `seed ${seed}: ${perSecond} of ${best}`);
      assert(perSecond >= (await simulate(link, seed, flinkRule())).perSecond);
      // Between its brief trials it keeps one setting.
      const late = samples.slice(-25).map(({ batchSize, inFlight }) => `${batchSize} ${inFlight}`);
      const usual = Math.max(...late.map((setting) => late.filter((s) => s === setting).length));
      assert(usual > 12, `seed ${seed}: ${late}`);
    }
  });
}

it("adaptive sizing stays within the user's bounds, and tells of each change", async () => {
  const changes = [];
  const adaptive = { minBatchSize: 4, maxBatchSize: 15, targetLatencyMs: 500 };
  const onEvent = (event) => event.type === "resize" && changes.push(event);
  const t = rig(
    { batchSize: 8, maxInFlight: 3, maxBufferedRecords: 90, adaptive, onEvent },
    (_, n, clock) => clock.sleep(n < 100 ? 50 : 900),
  );
  await t.pipe([lines(2000)]);
  const sizes = changes.map(({ batchSize }) => batchSize);
  assertEquals([Math.max(...sizes), Math.min(...sizes)], [15, 4]);
  assertEquals(changes.at(-1), { type: "resize", batchSize: 4, inFlight: 1 });
  assertEquals(t.sink.metrics().dynamicBatchSize, 4);
});

it("a quiet source does not disturb it, and waits no longer than the interval", async () => {
  const t = rig({ batchSize: 8, retryDelayMs: 0 }, (_, n) => n % 10 === 5 ? answer(503) : 204);
  async function* quiet() {
    for (const line of lines(200)) yield await t.clock.sleep(70).then(() => line);
  }
  await t.pipe(quiet());
  const { dynamicBatchSize, dynamicInFlight, timeInBuffer } = t.sink.metrics();
  assertEquals([dynamicBatchSize, dynamicInFlight, timeInBuffer.max], [8, 4, 100]);
});
