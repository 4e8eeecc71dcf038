import { assertEquals, assertMatch, assertThrows } from "@std/assert";
import { it } from "@std/testing/bdd";
import { LineProtocolEncodeStream, openGeminiSink } from "../../../../mod.ts";
import { bytes, collect, streamOf } from "../../../support/rig.ts";
import { write } from "../../../support/shaping.ts";

const defaultTags = { site: "a b", host: 7, unset: undefined };

it("default tags go on each point, line and schema record that lacks them", async () => {
  const tags = [{}, { site: "own" }, { site: null }, { site: "", x: 1 }];
  const expected = ["site=a\\ b", "site=own", "site=a\\ b", "site=a\\ b,x=1"]
    .map((text) => `m,host=7,${text} v=1 1`);
  const points = tags.map((tags) => ({ tags, fields: { v: 1 }, timestamp: 1 }));
  assertEquals((await write({ defaultTags }, points)).stored, expected);
  const text = "m v=1 1\nm,site=own v=1 1\nm v=1 1\nm,x=1 v=1 1\n";
  assertEquals((await write({ defaultTags }, [bytes(text)])).stored, expected);
  const schema = { tags: ["site", "x"], fields: { v: "float" }, timestamp: "t" };
  const records = tags.map((tags) => ({ ...tags, host: "no tag", v: 1, t: 1 }));
  assertEquals((await write({ defaultTags, schema }, records)).stored, expected);
  const encoded = streamOf([text]).pipeThrough(new LineProtocolEncodeStream({ defaultTags }));
  assertEquals((await collect(encoded)).map((line) => line.trim()), expected);
});

it("a default tag never hides a field of its name", async () => {
  const t = await write({ defaultTags, schema: {} }, [{ host: 1 }]);
  assertMatch(t.reasons[0], /"host" is both a tag and a field/);
  const options = { database: "db", measurement: "m", defaultTags };
  assertThrows(() => openGeminiSink({ ...options, schema: { fields: { host: "float" } } }));
  assertThrows(() => openGeminiSink({ ...options, defaultTags: new Map() }), TypeError, "plain");
});

it("a default tag that no line could hold throws at once", () => {
  for (const defaultTags of [{ time: "a" }, { a: "b\nc" }, { a: {} }]) {
    const open = () => openGeminiSink({ database: "db", defaultTags });
    assertThrows(open, TypeError, "In the options");
  }
});

it("a schema takes each record's measurement from a key or a function", async () => {
  const records = [{ kind: "a", v: 1, t: 1 }, { kind: "b c", v: 2, t: 1 }, { v: 3, t: 1 }];
  const expected = ["a v=1 1", "b\\ c v=2 1", "m v=3 1"];
  const schemas = [
    { measurement: "kind", timestamp: "t" },
    { measurement: (r) => r.kind, fields: { v: "float" }, timestamp: "t" },
  ];
  for (const schema of schemas) assertEquals((await write({ schema }, records)).stored, expected);
  const bad = [{ kind: "a/b", v: 1, t: 1 }, { Kind: "a", v: 1 }, { kind: 5, v: 1 }, { v: 1 }];
  const t = await write({ schema: schemas[0], measurement: undefined }, bad);
  assertEquals([t.stored, t.rejected.length, t.rejected[0].line], [[], 4, "a/b v=1 1"]);
  assertMatch(t.reasons[1], /no "kind", but it has "Kind"/);
});

it("flatten names nested fields, and refuses a clash, a cycle and what is no plain object", async () => {
  const schema = { tags: ["id"], timestamp: "t", flatten: true };
  const nested = (depth) => depth ? { a: nested(depth - 1) } : 1;
  const cycle = {};
  cycle.self = cycle;
  const t = await write(
    { schema },
    [
      {
        id: "x",
        t: 1,
        cpu: { id: 1, core: { n: { type: "integer", value: 2 } }, none: null },
        ok: true,
      },
      { t: 2, ...nested(8) },
      nested(9),
      cycle,
      { "a.b": 1, a: { b: 2 } },
      { v: 1, a: { at: new Date(0) } },
      { v: 1, a: [1] },
    ].map((record) => [record]),
  );
  assertEquals(t.stored, ["m,id=x cpu.id=1,cpu.core.n=2i,ok=true 1", "m a.a.a.a.a.a.a.a=1 2"]);
  [/8 levels/, /8 levels/, /"a.b": it stands twice/, /"a.at"/, /field "a"/]
    .forEach((pattern, i) => assertMatch(t.reasons[i], pattern));
  const both = { database: "db", measurement: "m", schema: { ...schema, fields: { v: "float" } } };
  assertThrows(() => openGeminiSink(both), TypeError, "not both");
});

it("a sink sorts a schema's fields by name, and the converter stream keeps their order", async () => {
  const options = {
    measurement: "m",
    schema: { fields: { z: "float", a: "float" }, timestamp: "t" },
  };
  const records = [{ z: 1, a: 2, t: 5n }];
  assertEquals((await write(options, records)).stored, ["m a=2,z=1 5"]);
  const lines = streamOf(records).pipeThrough(new LineProtocolEncodeStream(options));
  assertEquals(await collect(lines), ["m z=1,a=2 5\n"]);
});
