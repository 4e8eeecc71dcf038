import { assert, assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import fc from "fast-check";
import { ByteWriter } from "../../../../src/base/bytes.ts";
import { formatIso } from "../../../../src/base/time/zone.ts";
import { OPENGEMINI } from "../../../../src/destinations/opengemini/dialect.ts";
import { LineCodec, toStandard } from "../../../../src/line_protocol/codec.ts";
import { STANDARD } from "../../../../src/line_protocol/dialect.ts";
import { NameTable } from "../../../../src/line_protocol/writing/names.ts";
import { parseWritten } from "../../../../src/line_protocol/reading/parser.ts";
import { bytes, range, text } from "../../../support/rig.ts";
import { check, encoder, name, plain, point, read } from "../../../support/generated_points.ts";

it("encode, then parse, gives the record back as one point", () => {
  let written = 0;
  check(3000, point, (given) => {
    const line = encoder(STANDARD)(given);
    if (line) written++, assertEquals(read([line]), [given]);
  });
  assert(written > 500);
});

it("a line that is handed back gives a new sink the same bytes", () => {
  let written = 0;
  check(5000, point, (given) => {
    const wire = encoder(OPENGEMINI)(given);
    if (!wire) return;
    written++;
    const [again] = read([bytes(toStandard(wire, OPENGEMINI))]);
    assertEquals(text(encoder(OPENGEMINI)(again)), text(wire));
  });
  assert(written > 300);
});

it("no text makes a second line for openGemini, also when it is coerced", () => {
  check(3000, point, (given) => {
    const wire = encoder(OPENGEMINI, { lossy: "coerce" })(given);
    if (wire) assertEquals(wire.indexOf(0x0a), wire.length - 1);
  });
});

it("a schema of any width writes what its Point writes", () => {
  const key = fc.string({ unit: "grapheme", minLength: 1, maxLength: 20 }).filter((k) =>
    !k.includes('"')
  );
  const row = (prefix, value) =>
    fc.dictionary(key.map((k) => prefix + k), value, { minKeys: 1, maxKeys: 20, size: "max" });
  const tag = fc.oneof(key, fc.constantFrom("", null, 5, true));
  const number = fc.option(fc.double({ noNaN: true, noDefaultInfinity: true }));
  check(300, row("t", tag), row("f", number), (tags, fields) => {
    const types = Object.fromEntries(Object.keys(fields).map((key) => [key, "float"]));
    const schema = { tags: Object.keys(tags), fields: types };
    const line = encoder(OPENGEMINI, { measurement: "m", schema })({ ...tags, ...fields });
    assertEquals(line, encoder(OPENGEMINI, { measurement: "m" })({ tags, fields }));
    if (!line) return;
    const kept = (row, as) =>
      Object.fromEntries(
        Object.entries(row).filter(([, v]) => v !== null && v !== "").map(([k, v]) => [k, as(v)]),
      );
    const back = plain(parseWritten(text(line).slice(0, -1), OPENGEMINI));
    assertEquals([back.tags, back.fields], [kept(tags, String), kept(fields, Number)]);
  });
});

it("a line is the same wherever in it the buffer must grow", () => {
  const wide = "€".repeat(128);
  const fields = { s: wide, f: -1 / 30_000, i: -(2n ** 53n), b: false, [wide.slice(50)]: wide };
  const point = { measurement: wide.slice(50), tags: { t: wide }, fields, timestamp: 1.7e12 };
  const settings = { table: new NameTable(OPENGEMINI), maxBytes: 1e6 };
  const expected = `${point.measurement},t=${wide} s="${wide}",f=${fields.f},i=${fields.i}i,` +
    `b=false,${wide.slice(50)}="${wide}" 1700000000000000000\n`;
  for (const room of range(2000)) {
    const out = new ByteWriter();
    out.reserve(4000);
    const start = out.length = out.data.length - room;
    new LineCodec(out, settings).append(point);
    assertEquals(text(out.data.subarray(start, out.length)), expected);
  }
});

it("short text and millisecond times are written as the plain paths write them", () => {
  const encode = encoder(OPENGEMINI, { measurement: "m" });
  const padding = "x".repeat(200);
  const line = (s, timestamp) => {
    const wire = encode({ tags: { t: s }, fields: { s }, timestamp });
    return wire && text(wire).replaceAll(padding, "");
  };
  const any = fc.oneof(name, fc.string({ unit: "binary", minLength: 1 }));
  check(3000, any, fc.integer({ min: 0, max: 9.3e12 }), (s, ms) => {
    assertEquals(line(s, ms), line(padding + s, BigInt(ms) * 1_000_000n));
  });
});

it("an ISO time is written as its nanoseconds are", () => {
  const encode = encoder(OPENGEMINI, { measurement: "m" });
  check(3000, fc.bigInt(0n, 2n ** 63n - 2n), (ns) => {
    const fields = { v: 1 };
    assertEquals(encode({ fields, timestamp: formatIso(ns) }), encode({ fields, timestamp: ns }));
  });
});
