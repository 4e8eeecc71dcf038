import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { parts, WORDS } from "../../../support/parts.ts";

it("a submission that withdraws gets back its records, in a job or still waiting", async () => {
  const p = parts({ maxBufferedRecords: 1 });
  const codec = () => WORDS.codec(p.batcher.out);
  const lost = [];
  const submitted = p.submissions.submit(["a", "b"], {
    way: "send",
    codec: { shared: codec, fresh: codec },
    undelivered: (texts) => lost.push(...texts),
  });
  submitted.withdraw("too late");
  assertEquals(await p.clock.run(submitted.outcome), { cause: "too late" });
  assertEquals(lost.sort(), ["a", "b"]);
  assertEquals(p.clock.timers, []);
});
