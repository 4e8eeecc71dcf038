import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { Node } from "../../../../../src/delivery/transport/nodes/node.ts";
import { WRITTEN } from "../../../../../src/delivery/transport/verdict.ts";
import { parts } from "../../../../support/parts.ts";
import { range } from "../../../../support/rig.ts";

const FAILED = { verdict: { kind: "retry", error: new Error("503") }, records: 1 };

function admittedNode(p) {
  const node = new Node({ url: "http://a" }, p);
  node.endPing(node.beginPing(), WRITTEN);
  assertEquals(node.state, "needsTrial");
  node.endRequest(node.beginRequest(), { verdict: WRITTEN, records: 1 });
  assertEquals(node.state, "up");
  return node;
}

it("requests that fail together start one backoff", () => {
  const node = admittedNode(parts());
  const [first, second] = [node.beginRequest(), node.beginRequest()];
  assertEquals(node.endRequest(first, FAILED), "counted");
  assertEquals(node.endRequest(second, FAILED), "repeat");
  assertEquals(node.metrics().up, false);
});

it("a backoff doubles up to its limit", () => {
  const p = parts({ retryDelayMs: 100, maxRetryDelayMs: 300 });
  p.clock.random = () => 1;
  const node = admittedNode(p);
  const waits = range(4).map(() => {
    node.endRequest(node.beginRequest(), FAILED);
    const wait = node.nextTryAt - p.clock.time;
    p.clock.time += wait;
    node.wake(p.clock.time);
    return wait;
  });
  assertEquals(waits, [100, 200, 300, 300]);
});
