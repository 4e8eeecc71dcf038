import { assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { runInNewContext } from "node:vm";
import { bytes, service } from "../../support/rig.ts";

const foreign = (code) => runInNewContext(`(${code})`);

it("a Date, bytes and plain objects of another realm are taken like any others", async () => {
  const t = service({ defaultTags: foreign('{ site: "a" }') });
  t.sink.add(foreign('[{ measurement: "m", fields: { v: 1 }, timestamp: new Date(5) }]'));
  t.sink.add(foreign(`new Uint8Array([${bytes("m v=2 2\n")}])`));
  await t.clock.run(t.sink.close());
  assertEquals(t.errors, []);
  assertEquals(t.stored, ["m,site=a v=1 5000000", "m,site=a v=2 2"]);
});

it("a Map, a promise and an error of another realm get the reasons that any others get", async () => {
  const reasons = [];
  const t = service({
    converter: foreign,
    onReject: ({ reason }) => reasons.push(reason),
  });
  t.sink.add('{ measurement: "m", tags: new Map([["a", "b"]]), fields: { v: 1 } }');
  t.sink.add('Promise.reject(new Error("late"))');
  t.sink.add('(() => { throw new Error("boom"); })()');
  await t.clock.run(t.sink.close());
  assertMatch(reasons[0], /give a plain object/);
  assertMatch(reasons[1], /cannot be async/);
  assertEquals(reasons[2], "boom");
});
