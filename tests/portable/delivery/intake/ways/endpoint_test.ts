import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { turn } from "../../../../support/clock.ts";
import { parts, submitter, watch, WORDS } from "../../../../support/parts.ts";

it("an endpoint waits for the records that the sink has now, and not for later ones", async () => {
  const p = parts();
  const append = (word) => p.batcher.append(WORDS.codec(p.batcher.out), word, submitter(), 0);
  append("a");
  p.batcher.close("manual");
  const isSettled = watch(p.endpoint.settled());
  await turn();
  append("b");
  p.batcher.close("manual");
  assertEquals(isSettled(), false);
  p.queue.remove(p.queue.jobs[0]);
  await turn();
  assertEquals(isSettled(), true);
});
