import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { turn } from "../../../../support/clock.ts";
import { parts, queueJob, submitter, wordsOf } from "../../../../support/parts.ts";

const SECOND_IS_BAD = { kind: "refused", reason: "", faults: new Map([[1, "bad"]]) };

it("the job goes on while its submitter takes a bad record, but no commit passes that", async () => {
  const p = parts();
  let take;
  const owner = submitter("stream", { reject: () => new Promise((resolve) => take = resolve) });
  const job = queueJob(p, ["a", "b", "c"], owner);
  await p.rejector.handle(job, SECOND_IS_BAD);
  assertEquals(wordsOf(job), ["ac"]);
  p.queue.written(job);
  assertEquals(p.queue.firstAtRisk().taken, 0);
  take(true);
  await turn();
  assertEquals(p.queue.firstAtRisk(), undefined);
});

it("what the server has stored beside a bad record is not sent again", async () => {
  const p = parts();
  const owner = submitter();
  const job = queueJob(p, ["a", "b", "c"], owner);
  await p.rejector.handle(job, { ...SECOND_IS_BAD, hasStoredRest: true });
  assertEquals(owner.rejected, ["b"]);
  assertEquals(p.ledger.counts.written, 2);
});
