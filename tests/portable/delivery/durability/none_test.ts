import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { parts, queueJob } from "../../../support/parts.ts";

it("without a checkpoint, the oldest record is that of the first job in memory", () => {
  const p = parts();
  const first = queueJob(p, ["a", "b"]);
  queueJob(p, ["c"]);
  p.durability.holdPending();
  assertEquals(p.ledger.counts.held, 0);
  p.queue.remove(first);
  assertEquals(p.durability.oldestSeq, 2);
});
