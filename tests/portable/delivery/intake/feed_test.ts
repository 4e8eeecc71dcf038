import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { Feed } from "../../../../src/delivery/intake/feed.ts";
import { turn } from "../../../support/clock.ts";
import { parts, submitter, WORDS, wordsOf } from "../../../support/parts.ts";

it("a feed hands back a bad record, and turns away those that may not wait for room", () => {
  const p = parts({ maxBufferedRecords: 2 });
  const owner = submitter("add", { mayWait: false });
  const feed = new Feed(p.gate, owner, WORDS.codec(p.batcher.out));
  assertEquals(feed.write(["a", "bad", "b", "c"]), undefined);
  assertEquals(p.queue.jobs.flatMap(wordsOf), ["ab"]);
  assertEquals(owner.rejected, ["bad"]);
  assertEquals(owner.lost, ["c"]);
});

it("a chunk follows one that waits for room", async () => {
  const p = parts({ maxBufferedRecords: 1 });
  const feed = new Feed(p.gate, submitter(), WORDS.codec(p.batcher.out));
  feed.write(["a", "b"]);
  feed.write("c");
  for (const word of ["a", "b", "c"]) {
    const [job] = p.queue.jobs;
    assertEquals(wordsOf(job), [word]);
    p.queue.written(job);
    p.queue.remove(job);
    await turn();
  }
});
