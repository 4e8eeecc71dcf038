import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { parts } from "../../../../support/parts.ts";

it("the stream catches up only when the chunks in its own queue are in a batch", async () => {
  const p = parts();
  const writer = p.stream.writable.getWriter();
  writer.write("a");
  writer.write("b");
  assertEquals(p.batcher.count, 0);
  await p.stream.caughtUp();
  assertEquals(p.batcher.count, 2);
  assertEquals(p.stream.hasPending, true);
});

it("a bad record that nobody takes closes the sink, and is kept for its error", async () => {
  const p = parts();
  assertEquals(await p.stream.reject({ reason: "bad", line: "a" }), false);
  assertEquals(p.status.isClosing, true);
  assertEquals(p.leftovers.errorFor("end").rejected[0].line, "a");
});
