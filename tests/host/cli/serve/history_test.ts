import { assert, assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { BacklogAge, History, sampleOf } from "../../../../src/cli/serve/history.ts";
import { range } from "../../../support/rig.ts";

const counters = (pointsReceived, pointsHeld) => ({ pointsReceived, pointsHeld, pointsPending: 0 });

it("the backlog is as old as its oldest record, and gets younger as it drains", () => {
  const age = new BacklogAge();
  const states = [[10, 0], [20, 10], [30, 20], [40, 30], [40, 15], [40, 0]];
  const oldest = states.map(([received, held], at) => {
    age.sample(at, counters(received, held));
    return age.oldestAt;
  });
  assertEquals(oldest, [undefined, 1, 1, 1, 2, undefined]);
});

it("after a long outage, the age is never too low", () => {
  const age = new BacklogAge();
  for (const at of range(5000, 1)) age.sample(at, counters(at, at));
  assertEquals(age.oldestAt, 1);
  age.sample(5001, counters(5000, 1000));
  assert(age.oldestAt > 3900 && age.oldestAt <= 4001, `${age.oldestAt}`);
});

it("the history has the sums of the last five minutes", () => {
  const history = new History();
  const sink = { pointsReceived: 3, totalPointsWritten: 2, pointsRejected: 1 };
  for (const minute of range(10)) history.add(sampleOf(minute * 60_000, [sink, sink]));
  assertEquals(history.samples[0], { at: 240_000, received: 6, written: 4, refused: 2 });
});
