import { assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { parts } from "../../../support/parts.ts";

it("a record moves from pending to held to written, and its bytes with it", () => {
  const { ledger } = parts();
  ledger.accept(10);
  ledger.move({ records: 1, bytes: 10 }, "pending", "held");
  assertEquals(ledger.counts.pendingBytes, 0);
  ledger.move({ records: 1, bytes: 10 }, "held", "written");
  assertEquals(ledger.counts.held, 0);
  assertEquals(ledger.counts.written, 1);
  assertEquals(ledger.counts.writtenBytes, 10);
});

it("a record that is settled twice stops the sink", () => {
  const { ledger, status } = parts();
  ledger.accept(1);
  ledger.move({ records: 1, bytes: 1 }, "pending", "written");
  assertEquals(status.isStopping, false);
  ledger.move({ records: 1, bytes: 1 }, "pending", "written");
  assertMatch(status.failure.cause.message, /no record is settled twice/);
});
