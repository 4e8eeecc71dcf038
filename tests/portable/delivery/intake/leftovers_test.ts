import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { it } from "@std/testing/bdd";
import { turn } from "../../../support/clock.ts";
import { parts } from "../../../support/parts.ts";

it("the sink's error waits for the end, and so carries every record", async () => {
  const { leftovers, status } = parts();
  status.requestStop({ cause: new Error("down"), hold: false });
  const thrown = assertRejects(() => leftovers.throwIfFailed());
  await turn();
  leftovers.addUndelivered(["a"]);
  status.advance("stopped");
  assertEquals((await thrown).undelivered, ["a"]);
});

it("records for which onError threw fail a close that was otherwise clean", () => {
  const { leftovers } = parts();
  leftovers.throwIfIncomplete();
  leftovers.addUnheard({ undelivered: ["a"], rejected: [] }, new Error("no log"));
  assertEquals(assertThrows(() => leftovers.throwIfIncomplete()).undelivered, ["a"]);
});
