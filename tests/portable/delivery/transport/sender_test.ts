import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { WRITTEN } from "../../../../src/delivery/transport/verdict.ts";
import { parts, queueJob, WORDS } from "../../../support/parts.ts";
import { text } from "../../../support/rig.ts";

it("a job is sent again after a setback, and halved when it is too large", async () => {
  const sent = [];
  const verdicts = [{ kind: "retry", error: new Error("503") }, { kind: "tooLarge", reason: "" }];
  function send(batch) {
    sent.push(text(batch.bytes));
    return verdicts.shift() ?? WRITTEN;
  }
  const p = parts({}, { destination: { ...WORDS, send } });
  queueJob(p, ["a", "b"]);
  await p.clock.run(p.sender.deliver(p.queue.start()));
  assertEquals(sent, ["ab", "ab", "a", "b"]);
  assertEquals(p.ledger.counts.written, 2);
  assertEquals(p.queue.jobs, []);
});
