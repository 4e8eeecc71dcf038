import { assertEquals, assertMatch, assertRejects } from "@std/assert";
import { it } from "@std/testing/bdd";
import { Status } from "../../../src/delivery/status.ts";
import { parts, queueJob, submitter } from "../../support/parts.ts";

it("a request to finish takes effect only once the sink has opened", () => {
  const status = new Status();
  status.requestFinish();
  assertEquals(status.phase, "opening");
  assertEquals(status.maySend, false);
  status.advance("running");
  assertEquals(status.phase, "finishing");
  assertEquals(status.maySend, true);
});

it("a phase never goes back, and only the first request to stop counts", () => {
  const status = new Status();
  status.requestStop({ cause: "first", hold: true });
  status.requestStop({ cause: "second", hold: false });
  status.advance("running");
  assertEquals(status.phase, "stopping");
  assertEquals(status.failure, { cause: "first", hold: true });
});

it("a failed assertion ends the sink, and its records are handed back", async () => {
  const p = parts();
  const owner = submitter();
  p.coordinator.start();
  queueJob(p, ["a", "b"], owner);
  assertEquals(p.status.assert(false, "pigs fly"), false);
  const error = await assertRejects(() => p.coordinator.throwIfFailed());
  assertMatch(error.message, /fault in itself.*pigs fly/);
  assertEquals(owner.lost, ["a", "b"]);
});
