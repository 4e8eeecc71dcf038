import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { Log } from "../../../../src/cli/serve/log.ts";
import { TestClock } from "../../../support/clock.ts";
import { range } from "../../../support/rig.ts";

function open() {
  const [clock, written] = [new TestClock(), []];
  return { clock, written, log: new Log(clock, (line) => written.push(line)) };
}

it("a flood makes one line a minute, and a message after a quiet minute is shown at once", async () => {
  const { clock, written, log } = open();
  for (const minute of range(2)) {
    for (const i of range(1000)) log.add(`line ${minute}.${i}`, "flood");
    await clock.advance(60_000);
  }
  await clock.advance(60_000);
  log.add("again", "flood");
  assertEquals(written, [
    "line 0.0",
    "999 more like this: line 0.999",
    "1,000 more like this: line 1.999",
    "again",
  ]);
});

it("messages that all differ cannot fill the log", () => {
  const { written, log } = open();
  for (const i of range(1000)) log.add(`line ${i}`);
  log.flush();
  assertEquals([written.length, written.at(-1)], [52, "949 more like this: line 999"]);
});
