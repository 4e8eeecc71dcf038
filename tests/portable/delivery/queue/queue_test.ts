import { assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { parts, queueJob, submitter, wordsOf } from "../../../support/parts.ts";

it("a submitter is free once the last part of its job is written and the job is removed", () => {
  const p = parts();
  const owner = submitter();
  const job = queueJob(p, ["a", "b"], owner);
  p.queue.regroup(job, [{ part: 0, indices: [1] }, { part: 0, indices: [0] }]);
  p.queue.written(job);
  assertEquals(wordsOf(job), ["a"]);
  p.queue.written(job);
  assertEquals(owner.spans, 1);
  p.queue.remove(job);
  assertEquals(owner.spans, 0);
  assertEquals(p.ledger.counts.written, 2);
});

it("a job that is being sent is not dropped", () => {
  const p = parts();
  const owner = submitter();
  queueJob(p, ["a"], owner);
  queueJob(p, ["b"], owner);
  p.queue.beginRequest(p.queue.start());
  p.queue.drop({ isChosen: () => true, cause: "down" });
  assertEquals(owner.lost, ["b"]);
});

it("no commit passes a pin, although its job is gone", () => {
  const p = parts();
  const first = queueJob(p, ["a"]);
  queueJob(p, ["b"]);
  const unpin = p.queue.pin(first);
  p.queue.remove(first);
  assertEquals(p.queue.firstAtRisk().taken, 0);
  unpin();
  assertEquals(p.queue.firstAtRisk().taken, 1);
});

it("a batch that is queued out of order stops the sink", () => {
  const p = parts();
  p.queue.push(queueJob(p, ["a"]));
  assertMatch(p.status.failure.cause.message, /queued in order/);
});
