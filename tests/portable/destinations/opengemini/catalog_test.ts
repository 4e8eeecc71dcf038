// What the sink remembers of openGemini's answers, and for how long.

import { assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { memoryStore } from "../../../../mod.ts";
import { answer, assertLedger, rig } from "../../../support/rig.ts";

const CONFLICT =
  'field type conflict: input field "v" on measurement "m" is type integer, already exists as type float';
const partial = (reason, dropped = 1) =>
  answer(400, { error: `partial write: ${reason} dropped=${dropped}` });
const rows = (...statements) =>
  answer(200, { results: statements.map((values) => ({ series: [{ values }] })) });

function open(script, show, options = {}) {
  const reasons = [];
  const t = rig({ onReject: ({ reason }) => reasons.push(reason), ...options }, script);
  t.server.show = show;
  return { ...t, reasons, send: (records) => t.clock.run(t.sink.send(records)) };
}

it("a type that a conflict has revealed refuses records without a request, for ten seconds", async () => {
  for (const show of [() => answer(403), () => Promise.reject(new TypeError("reset"))]) {
    const t = open((_, n) => n === 0 ? partial(CONFLICT) : 204, show);
    await t.send("m v=1i 1");
    await t.clock.advance(9000);
    await t.send(["m v=2i 2", "m w=1i 3"]);
    await t.clock.advance(1001);
    await t.send("m v=4i 4");
    assertEquals([t.requests.length, t.stored], [3, ["m w=1i 3", "m v=4i 4"]]);
    for (const reason of t.reasons) assertMatch(reason, /as type float.*"columnStore"/);
  }
});

it("the set-up is read from the sink's own retention policy", async () => {
  const details = [
    ["RETENTION POLICY: autogen", "SHARD KEY: a", "ENGINE TYPE: tsstore"],
    ["RETENTION POLICY: p", "SHARD KEY: b, c", "ENGINE TYPE: tsstore"],
  ].flat().map((text) => [text]);
  for (const [retentionPolicy, stored] of [[undefined, "m,a=1 v=1 1"], ["p", "m,b=1,c=1 v=1 1"]]) {
    const refuseFirst = (_, n) => n === 0 ? partial("point should have all shard key") : 204;
    const t = open(refuseFirst, () => rows(details, []), { retentionPolicy });
    await t.send(["m,a=1 v=1 1", "m,b=1,c=1 v=1 1", "m,b=1 v=1 1"]);
    assertEquals(t.stored, [stored]);
  }
});

it("column-store rows beside a fault that is not explained are handed back, and the rest sent", async () => {
  const engine = (name) => [["RETENTION POLICY: autogen"], [`ENGINE TYPE: ${name}`]];
  const show = () => rows(engine("columnstore"), [], engine("tsstore"), []);
  const t = open((_, n) => n === 0 ? partial("point time is expired") : 204, show);
  await t.send(["c v=1 1", "c v=2 2", "m v=3 3"]);
  assertEquals(t.stored, ["m v=3 3"]);
  assertLedger(t.sink, { written: 1, rejected: 2 });
  assertMatch(t.reasons[0], /expired. The column store may have this record/);
});

it("a measurement's name stays a name in the question about it", async () => {
  const t = open(() => partial("anything"));
  await t.send({ measurement: 'a" DROP b', fields: { v: 1 } });
  assertMatch(t.questions[0], /= "a\\" DROP b";SHOW FIELD KEYS FROM "a\\" DROP b"$/);
});

it("tag arrays are asked about at the first such tag, and again before they refuse for long", async () => {
  const answers = [answer(503), rows([["db", "1", "array"]]), rows([["db", "1", "default"]])];
  const t = open(undefined, () => answers.shift());
  await t.send('m,a=x s="[1,2]" 1');
  assertEquals(t.questions, []);
  for (const ms of [0, 9000, 1001, 60_000]) {
    await t.clock.advance(ms);
    await t.send("m,a=[x] v=1 1");
  }
  assertEquals([t.questions.length, t.reasons.length, t.stored.length], [3, 2, 3]);
});

it("a tag that an earlier run has held is checked for arrays too", async () => {
  const checkpoint = { store: memoryStore(), id: "a" };
  const down = open(undefined, () => answer(503), { checkpoint });
  await down.send("m,a=[x] v=1 1");
  await down.clock.run(down.sink.close().catch(() => {}));
  const t = open(undefined, () => rows([["db", "1", "array"]]), { checkpoint });
  await t.clock.run(t.sink.close());
  assertEquals([t.stored, t.reasons.length], [[], 1]);
});
