import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { parts, submitter, WORDS, wordsOf } from "../../../../support/parts.ts";

it("dropping the withdrawn leaves the records of others, in jobs and in the open batch", () => {
  const p = parts();
  const [leaver, stayer] = [submitter("send"), submitter()];
  const codec = WORDS.codec(p.batcher.out);
  p.batcher.append(codec, "a", leaver, 0);
  p.batcher.append(codec, "b", stayer, 0);
  p.batcher.close("manual");
  p.batcher.append(codec, "c", leaver, 0);
  p.batcher.append(codec, "d", stayer, 0);
  leaver.withdrawal = { cause: "gone" };
  p.dropper.dropWithdrawn();
  p.batcher.close("manual");
  assertEquals(leaver.lost, ["a", "c"]);
  assertEquals(leaver.spans, 0);
  assertEquals(p.queue.jobs.flatMap(wordsOf), ["b", "d"]);
});
