import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { turn } from "../../../support/clock.ts";
import { parts, queueJob, submitter, watch } from "../../../support/parts.ts";

it("a submitter waits at a full buffer, until records have left it", async () => {
  const p = parts({ maxBufferedRecords: 1 });
  const job = queueJob(p, ["a"]);
  const isAdmitted = watch(p.gate.waitForRoom(submitter()));
  await turn();
  assertEquals(isAdmitted(), false);
  p.queue.written(job);
  p.queue.remove(job);
  await turn();
  assertEquals(isAdmitted(), true);
});

it("nobody is admitted who is paused or has withdrawn, or once the sink is closing", () => {
  const { gate, status } = parts();
  assertEquals(gate.admits(submitter()), true);
  assertEquals(gate.admits(submitter("stream", { isPaused: true })), false);
  assertEquals(gate.admits(submitter("send", { withdrawal: { cause: 1 } })), false);
  status.advance("closing");
  assertEquals(gate.admits(submitter()), false);
});
