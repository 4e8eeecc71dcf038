import { assertEquals, assertMatch, assertRejects, assertThrows } from "@std/assert";
import { it } from "@std/testing/bdd";
import { LineProtocolEncodeStream, LineProtocolParseStream, PointStream } from "../../../mod.ts";
import { bytes, collect, range, streamOf } from "../../support/rig.ts";

const through = (chunks, stream) => collect(streamOf(chunks).pipeThrough(stream));
const parse = (chunks, options?) => through(chunks, new LineProtocolParseStream(options));

async function lenient(chunks, options = {}) {
  const bad = [];
  const points = await parse(chunks, { ...options, onReject: (r) => bad.push(r) });
  return { times: points.map((p) => Number(p.timestamp)), bad, at: bad.map((r) => r.lineNumber) };
}

it("a parsed point loses nothing and gains nothing", async () => {
  assertEquals(await parse(['m\\ 1,a\\=b=c\\,d f=1.5,i=-2i,u=3u,b=T,s="x\\"\n\\\\"']), [{
    measurement: "m 1",
    tags: { "a=b": "c,d" },
    fields: { f: 1.5, i: -2n, u: { type: "unsigned", value: 3n }, b: true, s: 'x"\n\\' },
  }]);
  const [point] = await parse(["m,__proto__=a constructor=1,__proto__=2 2"], { precision: "m" });
  assertEquals(Object.entries(point.fields), [["constructor", 1], ["__proto__", 2]]);
  assertEquals([Object.keys(point.tags), point.timestamp], [["__proto__"], 120n * 10n ** 9n]);
});

it("a file as people save it reads like a clean one, wherever it is cut", async () => {
  const saved = '\ufeff# s="open\r\n\r\n  m,t=é😀 s="a\r\nb"  1 \t\r\n \t\n\t# no\nm v=2 2';
  const clean = await parse(['m,t=é😀 s="a\r\nb" 1\nm v=2 2\n']);
  for (const input of [bytes(saved), saved]) {
    for (const at of range(input.length)) {
      assertEquals(await parse([input.slice(0, at), input.slice(at)]), clean);
    }
  }
});

it("a bad line errors the stream with its number and its cause", async () => {
  const causes = {
    "m v=NaN": 'field "v" is "NaN"',
    "m v=1,v=2": "twice",
    "m,t=a=b v=1": 'write "="',
    "m": "no fields",
    'm s="a': "no closing quote",
    "m v=1 1.5": "whole number",
    "m v=1 1\rm v=2 2": "CR alone",
    "m,t=\ud800 v=1": "not UTF-8",
  };
  for (const [line, cause] of Object.entries(causes)) {
    const error = await assertRejects(() => parse([`m s="\n"\n\n${line}`]), SyntaxError, cause);
    assertMatch(error.message, /^Line 4: /);
  }
});

it("other encodings are named, and never read", async () => {
  const utf16 = Uint8Array.from([..."m v=1\n"].flatMap((c) => [c.charCodeAt(0), 0]));
  for (const input of [utf16, Uint8Array.of(0xff, 0xfe, ...utf16), Uint8Array.of(0, ...utf16)]) {
    await assertRejects(() => lenient([input]), SyntaxError, "UTF-16");
  }
  const latin1 = Uint8Array.from("m,t=é v=1 1\nm v=1 2", (c) => c.charCodeAt(0));
  const { times, bad } = await lenient([latin1]);
  assertEquals([times, bad.length], [[2], 1]);
  assertMatch(bad[0].reason, /Latin-1/);
});

it("a quote that never closes spoils one line, and a closed string stays text", async () => {
  const open = await lenient(['m v=1 1\nm s="open 2\nm v=1 3\nm s="x" 4\nm s="open 5\nm v=1 6']);
  assertEquals([open.times, open.at], [[1, 3, 4, 6], [2, 5]]);
  const closed = await lenient(['m s="a\nm v=9 5\nb",v=NaN 1\nm v=1 2']);
  assertEquals([closed.times, closed.at], [[2], [1]]);
});

it("a line past the limit is refused at once, and the next is read", async () => {
  const input = bytes(`m v=1 1\nm s="${"x".repeat(100)}" 2\nm v=1 3`);
  for (const chunks of [[input], [...input].map((byte) => Uint8Array.of(byte))]) {
    const { times, at } = await lenient(chunks, { maxRecordBytes: 50 });
    assertEquals([times, at], [[1, 3], [2]]);
  }
  function* endless() {
    for (;;) yield "x".repeat(10);
  }
  await assertRejects(() => parse(endless(), { maxRecordBytes: 50 }), SyntaxError, "50 bytes");
  const text = `m s="${"m v=9 5\n".repeat(20)}"`;
  await assertRejects(() => lenient([text], { maxRecordBytes: 50 }), SyntaxError, "does not close");
});

it("the encode and point streams take what a sink takes, and stamp nothing", async () => {
  const options = { measurement: "m", schema: { tags: ["t"], fields: { n: "unsigned" } } };
  const chunks = [{ t: "a b", n: 1 }, [{ n: 2n ** 64n - 1n }]];
  assertEquals(await through(chunks, new LineProtocolEncodeStream(options)), [
    "m,t=a\\ b n=1u\n",
    "m n=18446744073709551615u\n",
  ]);
  const mixed = ["a v=1 1\nb v=2", bytes("c v"), bytes("=3"), { fields: { v: 4 }, timestamp: 2 }];
  const points = await through(mixed, new PointStream({ measurement: "d", precision: "s" }));
  assertEquals(points.map((p) => [p.measurement, p.fields.v, p.timestamp]), [
    ["a", 1, 10n ** 9n],
    ["b", 2, undefined],
    ["d", 4, 2n * 10n ** 9n],
    ["c", 3, undefined],
  ]);
});

it("the converter streams hand back, or fail, and check their options", async () => {
  const records = [{ measurement: "m", tags: { d: "E:\\" }, fields: { v: 1 } }, "m v=1"];
  await assertRejects(() => through(records, new PointStream()), SyntaxError, "backslash");
  const bad = [];
  const stream = new LineProtocolEncodeStream({ onReject: ({ record }) => bad.push(record) });
  assertEquals([await through(records, stream), bad], [["m v=1\n"], [records[0]]]);
  assertThrows(() => new LineProtocolParseStream({ precison: "s" }), TypeError, '"precision"');
  await assertRejects(() => parse([5]), TypeError, "bytes or text");
});
