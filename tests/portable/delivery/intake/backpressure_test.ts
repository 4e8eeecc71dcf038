import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { parts } from "../../../support/parts.ts";

it("the buffer is full at its limit of records, or of bytes", () => {
  for (const options of [{ maxBufferedRecords: 2 }, { maxBufferedBytes: 20 }]) {
    const { backpressure, ledger } = parts(options);
    ledger.accept(10);
    assertEquals(backpressure.isFull, false);
    ledger.accept(10);
    assertEquals(backpressure.isFull, true);
  }
});

it("a source that has queued much must let the event loop turn", async () => {
  const { backpressure, clock } = parts();
  backpressure.batchClosed(1000);
  assertEquals(backpressure.mustYield, false);
  backpressure.batchClosed(1 << 20);
  assertEquals(backpressure.mustYield, true);
  await clock.advance(0);
  assertEquals(backpressure.mustYield, false);
});
