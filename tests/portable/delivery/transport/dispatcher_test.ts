import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { turn } from "../../../support/clock.ts";
import { parts, queueJob, watch, wordsOf } from "../../../support/parts.ts";

it("jobs start in order, as request slots free up", async () => {
  const running = [];
  const sender = { deliver: (job) => new Promise((end) => running.push({ job, end })) };
  const p = parts({ maxInFlight: 2 }, { sender });
  const { dispatcher } = p;
  for (const word of ["a", "b", "c"]) queueJob(p, [word]);
  await turn();
  assertEquals(running.flatMap(({ job }) => wordsOf(job)), ["a", "b"]);
  const isIdle = watch(dispatcher.idle());
  p.queue.remove(running[1].job);
  running[1].end();
  await turn();
  assertEquals(running.flatMap(({ job }) => wordsOf(job)), ["a", "b", "c"]);
  assertEquals(isIdle(), false);
});
