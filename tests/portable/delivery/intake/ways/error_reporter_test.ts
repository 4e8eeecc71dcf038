import { assert, assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { parts } from "../../../../support/parts.ts";
import { assertLedger, service } from "../../../../support/rig.ts";

it("records are reported in one group for each cause, after a short delay", async () => {
  const errors = [];
  const { reporter, clock } = parts({ onError: (error) => errors.push(error) });
  const [down, full] = [new Error("down"), new Error("full")];
  reporter.report(down, ["a"]);
  reporter.report(full, ["b"]);
  reporter.report(down, ["c"]);
  assertEquals(errors, []);
  await clock.advance(100);
  assertEquals(errors.map(({ undelivered }) => undelivered), [["a", "c"], ["b"]]);
});

it("a bad record for which onReject throws goes to onError", async () => {
  const errors = [];
  const onReject = () => Promise.reject(new Error("no log"));
  const { reporter } = parts({ onReject, onError: (error) => errors.push(error) });
  reporter.reject({ reason: "bad", line: "a" });
  await reporter.flush();
  assertEquals(errors[0].rejected[0].line, "a");
});

const WIDE = `m s="${"x".repeat(10_000)}"`;

/** A sink whose buffer is full, and whose server is down. */
function overflowing(onError) {
  const t = service({ maxBufferedRecords: 1, onError });
  t.fail("refused");
  t.sink.add("m v=0 1");
  return t;
}

it("an onError that adds its records again gets each a bounded number of times", async () => {
  let handedBack = 0;
  const t = overflowing(({ undelivered }) => {
    handedBack += undelivered.length;
    t.sink.add(undelivered);
  });
  for (let i = 0; i < 500; i++) t.sink.add(WIDE);
  assert(handedBack <= 500, `${handedBack} were handed back`);
  await t.clock.run(t.sink.close()).catch(() => {});
  await t.clock.advance(1000);
  assertEquals(t.clock.timers, []);
});

it("after the close, a record that comes again is not handed back again, at any delay", async () => {
  const heard = [];
  const t = service({
    onError({ undelivered }) {
      heard.push(...undelivered);
      t.clock.after(500, () => t.sink.add(undelivered));
    },
  });
  await t.clock.run(t.sink.close());
  t.sink.add("m v=1 1");
  await t.clock.advance(5000);
  t.sink.add("m v=2 2");
  await t.clock.advance(5000);
  assertEquals(heard, ["m v=1 1", "m v=2 2"]);
  assertEquals(t.clock.timers, []);
});

it("behind a slow onError, records past the bound are only counted, until it has returned", async () => {
  let heard = 0;
  const t = overflowing(({ undelivered }) => {
    heard += undelivered.length;
    return t.clock.sleep(1000);
  });
  for (let i = 0; i < 4000; i++) assertEquals(t.sink.add(WIDE), false);
  await t.clock.advance(2000);
  assertEquals(Math.round(heard * WIDE.length / 2 ** 20), 32);
  assertLedger(t.sink, { pending: 1, undelivered: 4000 });
  t.fail(undefined);
  await t.clock.run(t.sink.flush());
  assertEquals(t.sink.add(WIDE), true);
});

it("an onError that returns at once gets every record of any burst", async () => {
  let heard = 0;
  const t = overflowing(({ undelivered }) => heard += undelivered.length);
  for (let i = 0; i < 4000; i++) t.sink.add(WIDE);
  await t.clock.advance(100);
  assertEquals(heard, 4000);
});
