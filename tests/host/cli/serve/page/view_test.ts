import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { headlineOf } from "../../../../../src/cli/serve/page/view.ts";

const route = (name, more?) => ({ name, backlog: 0, nodes: [{ state: "up" }], ...more });
const flow = (received, written, refused) => ({ lastMinute: { received, written, refused } });

it("the headline names the worst thing that is going on", () => {
  const [down, up] = [{ state: "down" }, { state: "up" }];
  const cases = [
    [{}, "Records are arriving and being stored"],
    [{ routes: [route("a", { nodes: [down, up] })] }, "Records are arriving and being stored"],
    [{ routes: [route("a", { nodes: [down] })] }, "Records are not being stored"],
    [{ routes: [route("a"), route("b", { failure: {} })] }, "Records for b are not being stored"],
    [{ routes: [route("a", { backlog: 1, oldestAt: 0 })] }, "Records are waiting to be stored"],
    [{ turnedAway: [{ at: 50_000 }] }, "Requests are being turned away"],
    [flow(5, 4, 1), "Records are arriving, and some are refused"],
    [flow(5, 0, 5), "Records are arriving, and all are refused"],
    [{ ...flow(0, 0, 0), turnedAway: [{ at: 0 }] }, "No records have arrived in the last minute"],
  ];
  const usual = { now: 100_000, ...flow(5, 5, 0), routes: [route("a")], turnedAway: [] };
  for (const [view, text] of cases) assertEquals(headlineOf({ ...usual, ...view }).text, text);
});
