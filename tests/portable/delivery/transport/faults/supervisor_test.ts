import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { Trouble } from "../../../../../src/delivery/transport/faults/supervisor.ts";
import { parts, queueJob, submitter } from "../../../../support/parts.ts";
import { service } from "../../../../support/rig.ts";

const error = new Error("down");

function failure(p, kind) {
  return { verdict: { kind, error }, node: p.transport.nodes[0], failure: "counted", ms: 1 };
}

it("added records are handed back when their budget is spent, and the sink lives on", async () => {
  const p = parts({ maxRetries: 1 });
  const owner = submitter();
  const trouble = new Trouble(queueJob(p, ["a"], owner));
  await p.supervisor.afterFailure(trouble, failure(p, "retry"));
  assertEquals(owner.lost, []);
  await p.supervisor.afterFailure(trouble, failure(p, "retry"));
  assertEquals(owner.lost, ["a"]);
  assertEquals(p.status.isStopping, false);
});

it("a fatal answer ends a sink for which the stream waits", async () => {
  const p = parts();
  p.submitters.joinStream({ hasPending: true });
  const trouble = new Trouble(queueJob(p, ["a"], submitter("stream")));
  await p.supervisor.afterFailure(trouble, failure(p, "fatal"));
  assertEquals(p.status.failure, { cause: error, hold: false });
});

it("a piped record does not inherit the failures of added records before it", async () => {
  const t = service();
  t.fail("refused");
  t.sink.add("m v=1 1");
  await t.clock.advance(600_000);
  const writer = t.sink.getWriter();
  await writer.write("m v=2 2");
  await t.clock.advance(3000);
  t.fail(undefined);
  await t.clock.run(writer.close());
  assertEquals(t.stored, ["m v=1 1", "m v=2 2"]);
});
