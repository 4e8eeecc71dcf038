import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { WaitingLine } from "../../../../src/delivery/intake/waiting_line.ts";
import { turn } from "../../../support/clock.ts";
import { watch } from "../../../support/parts.ts";

it("anyone may leave the line, and a wait ends when those before it have left", async () => {
  const line = new WaitingLine();
  line.join("a");
  line.join("b");
  const hasPassed = watch(line.passed());
  line.join("c");
  line.leave("b");
  await turn();
  assertEquals(hasPassed(), false);
  line.leave("a");
  await turn();
  assertEquals(hasPassed(), true);
  assertEquals(line.first, "c");
});
