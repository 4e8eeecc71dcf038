import { assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { assertLedger, bytes, service } from "../../../support/rig.ts";

const boom = () => {
  throw new Error("boom");
};
const throwing = (target, key) =>
  Object.defineProperty(target, key, { get: boom, enumerable: true });

function revoked(target) {
  const { proxy, revoke } = Proxy.revocable(target, {});
  revoke();
  return proxy;
}

function transferred() {
  const data = bytes("m v=9 9\n");
  structuredClone(data, { transfer: [data.buffer] });
  return data;
}

function thrower(value) {
  return {
    get fields() {
      throw value;
    },
  };
}

/** Each makes a chunk of one record that throws when it is read. */
const HOSTILE = {
  "transferred bytes": transferred,
  "a revoked proxy": () => revoked({}),
  "a revoked proxy in an array": () => [revoked({})],
  "a proxy whose every trap throws": () => [new Proxy({}, new Proxy({}, { get: () => boom }))],
  "an array whose element throws": () => throwing([], 0),
  "a field that throws": () => ({ fields: throwing({}, "v") }),
  "a time that throws": () => ({ fields: { v: 1 }, timestamp: { getNanoTime: boom } }),
  "a getter that throws a revoked proxy": () => thrower(revoked({})),
  "a getter that throws an error without a message": () =>
    thrower(throwing(new Error(), "message")),
};

const WAYS = {
  add: (sink, chunks) => chunks.forEach((chunk) => sink.add(chunk)),
  send: (sink, chunks) => Promise.all(chunks.map((chunk) => sink.send(chunk))),
  async writer(sink, chunks) {
    const writer = sink.getWriter();
    for (const chunk of chunks) await writer.write(chunk);
    writer.releaseLock();
  },
};

for (const [name, give] of Object.entries(WAYS)) {
  it(`a record that throws is handed back, and the sink goes on: ${name}`, async () => {
    for (const [what, make] of Object.entries(HOSTILE)) {
      const reasons = [];
      const t = service({ measurement: "m", onReject: ({ reason }) => reasons.push(reason) });
      await t.clock.run(Promise.resolve(give(t.sink, ["m v=1 1", make(), "m v=2 2"])));
      await t.clock.run(t.sink.close());
      assertEquals(t.stored, ["m v=1 1", "m v=2 2"], what);
      assertEquals(reasons.length, 1, what);
      assertLedger(t.sink, { written: 2, rejected: 1 });
    }
  });
}

it("an element that throws spoils only itself, and transferred bytes say what happened", async () => {
  const reasons = [];
  const t = service({ onReject: ({ reason }) => reasons.push(reason) });
  assertEquals(t.sink.add(throwing(["m v=1 1", "", transferred(), "m v=2 2"], 1)), false);
  await t.clock.run(t.sink.close());
  assertEquals(t.stored, ["m v=1 1", "m v=2 2"]);
  assertEquals(reasons[0], "boom");
  assertMatch(reasons[1], /transferred.*Give a copy/);
});
