import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { parts } from "../../../support/parts.ts";

it("the rate forgets what was written more than a minute ago", () => {
  const { meter, clock } = parts();
  meter.written(600, 5);
  clock.time += 30_000;
  assertEquals(meter.pointsPerSecond(), 20);
  clock.time += 31_000;
  assertEquals(meter.pointsPerSecond(), 0);
});

it("a failed ping is an error but no request, and readings are a copy", () => {
  const { meter } = parts();
  meter.failed(undefined);
  const before = meter.readings();
  meter.failed(7);
  assertEquals(before.writeErrors, 1);
  assertEquals(before.requests, 0);
  assertEquals(before.failureLatency.count, 0);
  assertEquals(meter.readings().failureLatency.max, 7);
});
