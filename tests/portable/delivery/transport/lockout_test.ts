import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { LockoutGuard } from "../../../../src/delivery/transport/lockout.ts";
import { WRITTEN } from "../../../../src/delivery/transport/verdict.ts";
import { TestClock } from "../../../support/clock.ts";

const DENIED = { kind: "fatal", error: new Error("401"), isDenied: true };

it("one request goes at a time until the credentials have been accepted", () => {
  const guard = new LockoutGuard(new TestClock(), 30_000);
  guard.started();
  assertEquals(guard.opensAt(), Infinity);
  guard.ended(1, WRITTEN);
  guard.started();
  assertEquals(guard.opensAt(), 0);
});

it("after a denial, no request goes for 30 seconds, however short the other waits are", () => {
  const clock = new TestClock();
  const guard = new LockoutGuard(clock, 100);
  guard.started();
  guard.ended(1, DENIED);
  assertEquals(guard.opensAt(), clock.now() + 30_000);
  assertEquals(guard.denial, DENIED);
  clock.time += 30_000;
  assertEquals(guard.denial, undefined);
});
