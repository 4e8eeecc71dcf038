import { assert, assertEquals, assertRejects } from "@std/assert";
import { it } from "@std/testing/bdd";
import { DeliveryError } from "../../../../../mod.ts";
import { Streak } from "../../../../../src/delivery/transport/faults/budgets.ts";
import { parts } from "../../../../support/parts.ts";
import { lines, service, streamOf } from "../../../../support/rig.ts";

/** Pipes one record, and then another into an outage of `ms`. Gives the seconds until the pipe ended. */
async function pipeThroughOutage(t, ms) {
  const start = t.clock.now();
  async function* source() {
    yield "m v=0 1";
    await t.clock.sleep(1000);
    t.fail("refused");
    t.clock.after(ms, () => t.fail(undefined));
    yield "m v=1 2";
    await t.sink.flush().catch(() => {});
  }
  await t.clock.run(streamOf(source()).pipeTo(t.sink)).catch(() => {});
  return Math.round((t.clock.now() - start) / 1000) - 1;
}

it("a pipe that has written retries for five minutes, unless a retry option is set", async () => {
  const cases = [
    [{}, 60_000, [60, 63], 2],
    [{}, 900_000, [300, 303], 1],
    [{ maxRetries: 3 }, 60_000, [3, 8], 1],
    [{ retryDelayMs: 1000 }, 60_000, [3, 8], 1],
    [{ maxRetryTimeMs: 40_000 }, 60_000, [40, 43], 1],
    [{ maxRetryTimeMs: Infinity }, 900_000, [900, 903], 2],
    [{ maxRetries: Infinity, maxRetryDelayMs: 600_000 }, 900_000, [900, 903], 2],
  ];
  for (const [options, outageMs, [least, most], written] of cases) {
    const t = service(options);
    const seconds = await pipeThroughOutage(t, outageMs);
    assert(seconds >= least && seconds <= most, `${seconds} s with ${JSON.stringify(options)}`);
    assertEquals(t.stored, lines(written));
  }
});

it("a wrong URL fails in seconds, and so does a close in an outage", async () => {
  const wrong = service();
  wrong.fail("refused");
  const writer = wrong.sink.getWriter();
  await writer.write("m v=1");
  await assertRejects(() => wrong.clock.run(wrong.sink.flush()), DeliveryError);
  assert(wrong.clock.now() - 1_700_000_000_000 < 8000);

  const t = service();
  await t.sink.send("m v=0 1");
  t.fail("refused");
  t.sink.add("m v=1 2");
  await t.clock.advance(600_000);
  const start = t.clock.now();
  await assertRejects(() => t.clock.run(t.sink.close()), DeliveryError, "No answer");
  assertEquals([t.undelivered(), t.clock.now() - start < 8000, t.clock.timers], [
    ["m v=1 2"],
    true,
    [],
  ]);
});

it("alone, the budgets retry added records until the close, and a send four times", () => {
  const { budgets } = parts();
  const streak = new Streak();
  for (let i = 0; i < 3; i++) budgets.count(streak, "counted");
  assertEquals(budgets.isSpent("send", streak, {}), false);
  budgets.count(streak, "counted");
  assertEquals(budgets.isSpent("send", streak, {}), true);
  assertEquals(budgets.isSpent("add", streak, {}), false);
});
