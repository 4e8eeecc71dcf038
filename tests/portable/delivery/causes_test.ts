import { assert, assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { it } from "@std/testing/bdd";
import { CheckpointError, DeliveryError, memoryStore, toPrometheus } from "../../../mod.ts";
import { answer, bytes, lines, rig, service } from "../../support/rig.ts";

const LINE = "m v=1 1";

async function failureOfSend(fault, options = {}) {
  const t = service(options);
  t.fail(fault);
  return await assertRejects(() => t.clock.run(t.sink.send(LINE)), DeliveryError);
}

it("an error of the server has a code, and the status of its answer", async () => {
  const cases = [
    ["refused", "unreachable", undefined],
    ["503", "unavailable", 503],
    ["401", "denied", 401],
    ["404", "not-found", 404],
    [answer(500, { error: "retention policy not found: rp" }), "not-found", 500],
    ["302", "other", 302],
  ];
  for (const [fault, code, status] of cases) {
    const error = await failureOfSend(fault);
    assertEquals(error.code, code);
    assertEquals(error.status, status);
  }
});

it("a bad record that nobody takes has the code rejected, whatever onReject throws", async () => {
  const bad = answer(400, { error: "partial write: bad dropped=1" });
  const onReject = () => Promise.reject("no log");
  assertEquals((await failureOfSend(bad, { onReject })).code, "rejected");
  await assertRejects(() => rig().pipe(["m v="])).then(({ code }) =>
    assertEquals(code, "rejected")
  );
});

it("add tells a full buffer from a closed sink", async () => {
  const t = service({ maxBufferedRecords: 1 });
  t.sink.add(lines(2));
  await t.clock.run(t.sink.close());
  t.sink.add(LINE);
  await t.clock.advance(100);
  assertEquals(t.errors.map(({ code }) => code), ["buffer-full", "closed"]);
});

it("a signal and a deadline both give the code aborted, whatever the reason is", async () => {
  const aborted = await failureOfSend("refused", { signal: AbortSignal.abort("enough") });
  assertEquals(aborted.code, "aborted");
  assertEquals(aborted.cause, "enough");
  const t = service({ closeTimeoutMs: 10 });
  t.fail("refused");
  t.sink.add(LINE);
  assertEquals((await assertRejects(() => t.clock.run(t.sink.close()))).code, "aborted");
  assertEquals(t.errors[0].code, "aborted");
});

it("a store that fails gives the code checkpoint", async () => {
  const store = memoryStore();
  store.get = () => Promise.reject(new Error("EIO"));
  const error = await failureOfSend(undefined, { checkpoint: { store, id: "a" } });
  assertEquals(error.code, "checkpoint");
  assert(error.cause instanceof CheckpointError);
});

it("a source that fails with records undelivered, or cannot be read, gives the code source", async () => {
  function* failing() {
    yield LINE;
    throw new Error("EIO");
  }
  assertEquals((await assertRejects(() => rig({}, () => 503).pipe(failing()))).code, "source");
  assertEquals((await assertRejects(() => rig().pipe([bytes("PK\x03\x04\n")]))).code, "source");
});

it("each rejection has a code, and the metrics count it", async () => {
  const conflict =
    'partial write: field type conflict: input field "v" on measurement "conflict" ' +
    "is type float, already exists as type string dropped=0";
  const answers = {
    conflict: answer.bind(null, 400, { error: conflict }),
    old: answer.bind(null, 400, { error: "partial write: point time is expired dropped=1" }),
    big: () => 413,
    odd: answer.bind(null, 400, { error: "partial write: odd dropped=1" }),
  };
  const codes = [];
  const t = rig(
    { maxRecordBytes: 30, onReject: ({ code }) => codes.push(code) },
    ({ body }) => answers[body.split(" ")[0]](),
  );
  const sent = Object.keys(answers).map((name) => `${name} v=1 1`);
  for (const line of [...sent, "m v=", `m s="${"x".repeat(22)}" 1000`]) {
    await t.clock.run(t.sink.send(line));
  }
  assertEquals(codes, ["type-conflict", "expired", "too-large", "refused", "invalid", "too-large"]);
  const { rejections } = t.sink.metrics();
  assertEquals(rejections, {
    invalid: 1,
    "type-conflict": 1,
    expired: 1,
    "too-large": 2,
    refused: 1,
  });
  assertStringIncludes(
    toPrometheus(t.sink.metrics()),
    'opengemini_sink_rejections_total{code="too-large"} 2\n',
  );
});
