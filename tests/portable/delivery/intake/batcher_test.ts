import { assertEquals, assertThrows } from "@std/assert";
import { it } from "@std/testing/bdd";
import { parts, submitter, WORDS, wordsOf } from "../../../support/parts.ts";

function filled(options, words) {
  const p = parts(options);
  const owner = submitter();
  const append = (word) => p.batcher.append(WORDS.codec(p.batcher.out), word, owner, 0);
  words.forEach(append);
  return { p, append, batches: () => p.queue.jobs.flatMap(wordsOf) };
}

it("a record that would pass maxBatchBytes starts the next batch", () => {
  const { p, batches } = filled({ maxBatchBytes: 5 }, ["ab", "cd", "ef"]);
  assertEquals(batches(), ["abcd"]);
  assertEquals(p.batcher.count, 1);
});

it("a bad record leaves no byte in the batch", () => {
  const { p, append, batches } = filled({}, ["a"]);
  assertThrows(() => append("bad"));
  append("b");
  p.batcher.close("manual");
  assertEquals(batches(), ["ab"]);
});

it("a batch closes once its first record has waited for the interval", async () => {
  const { p, batches } = filled({ flushIntervalMs: 100 }, ["a"]);
  await p.clock.advance(99);
  assertEquals(batches(), []);
  await p.clock.advance(1);
  assertEquals(batches(), ["a"]);
});

it("callers who come before the deferred task share the batch of one who waits", () => {
  const tasks = [];
  const p = parts({}, { afterOtherCalls: (task) => tasks.push(task) });
  for (const word of ["a", "b"]) {
    p.batcher.append(WORDS.codec(p.batcher.out), word, submitter(), 0);
    p.batcher.hurry();
  }
  assertEquals(p.queue.jobs, []);
  for (const task of tasks) task();
  assertEquals(p.queue.jobs.flatMap(wordsOf), ["ab"]);
});
