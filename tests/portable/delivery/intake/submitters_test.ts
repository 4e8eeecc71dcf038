import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { memoryStore } from "../../../../mod.ts";
import { ingestHandler } from "../../../../src/source/mod.ts";
import { held } from "../../../support/backlog.ts";
import { turn } from "../../../support/clock.ts";
import { endpoint } from "../../../support/endpoint.ts";
import { parts } from "../../../support/parts.ts";
import { answer, streamOf } from "../../../support/rig.ts";

it("of two handlers on one sink, the first with an onReject gets the held rejections", async () => {
  let status = 503;
  const t = endpoint({
    script: () => answer(status, { error: status < 500 ? "partial write" : "" }),
    sink: { checkpoint: { store: memoryStore(), id: "a" } },
  });
  const later = [];
  ingestHandler(t.sink, { auth: "none" });
  ingestHandler(t.sink, { auth: "none", onReject: (rejection) => later.push(rejection) });
  await t.post("m v=1 1");
  status = 400;
  await t.clock.run(t.sink.flush());
  assertEquals([t.rejected.length, later], [1, []]);
});

it("alone, submitters give a bad held record to the first endpoint, or to a stream in use", async () => {
  const { submitters } = parts();
  const takers = [];
  const taker = (name) => () => takers.push(name) > 0;
  const stream = { isInUse: false, reject: taker("stream") };
  submitters.joinStream(stream);
  submitters.joinEndpoint(taker("first endpoint"));
  submitters.joinEndpoint(taker("second endpoint"));
  await submitters.rejectHeld({ reason: "bad", line: "a" });
  stream.isInUse = true;
  await submitters.rejectHeld({ reason: "bad", line: "b" });
  assertEquals(takers, ["first endpoint", "stream"]);
});

it("a bad held record for which onReject throws goes to onError", async () => {
  const errors = [];
  const onReject = () => Promise.reject(new Error("no log"));
  const { submitters } = parts({ onReject, onError: (error) => errors.push(error) });
  assertEquals(await submitters.rejectHeld({ reason: "bad", line: "a" }), true);
  assertEquals(errors[0].rejected[0].line, "a");
});

it("after a finished pipe, a held record that is refused goes to onError", async () => {
  const refuse = ({ body }) => body[0] === "x" ? answer(400, { error: "partial write" }) : 204;
  const t = held({ onReject: undefined }, refuse);
  await t.clock.run(streamOf(["m v=1 1"]).pipeTo(t.sink, { preventClose: true }));
  await t.clock.run(t.sink.flush());
  t.fail("503");
  t.sink.add("x v=1 1");
  await t.clock.advance(1000);
  t.fail(undefined);
  await t.clock.run(t.sink.flush());
  assertEquals(t.errors[0].rejected[0].line, "x v=1 1");
  assertEquals(t.sink.add("m v=2 2"), true);
});

it("once a send is held, no timer keeps the process alive, until someone waits again", async () => {
  const t = held();
  const keepsAlive = () => t.clock.timers.some(({ isBackground }) => !isBackground);
  t.fail("refused");
  await t.clock.run(t.sink.send("m v=1 1"));
  await t.clock.advance(10_000);
  assertEquals(keepsAlive(), false);
  const flushed = t.sink.flush();
  await turn();
  assertEquals(keepsAlive(), true);
  t.fail(undefined);
  await t.clock.run(flushed);
});
