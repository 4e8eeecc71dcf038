import { assert, assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import fc from "fast-check";
import { OPENGEMINI } from "../../../../src/destinations/opengemini/dialect.ts";
import { STANDARD } from "../../../../src/line_protocol/dialect.ts";
import { parseWritten } from "../../../../src/line_protocol/reading/parser.ts";
import { LineSplitter } from "../../../../src/line_protocol/reading/splitter.ts";
import { bytes, text } from "../../../support/rig.ts";
import { check, encoder, name, token, unit } from "../../../support/generated_points.ts";

it("copying a line gives what parsing and writing it gives", () => {
  const junk = fc.string({ unit: token, maxLength: 3 });
  const number = fc.stringMatching(/^-?\d{1,20}(\.\d{0,20}|i|u|e-7)?$/);
  const wide = fc.bigInt(2n ** 52n, 2n ** 64n);
  const wideValue = fc.tuple(wide, fc.constantFrom("i", "u", "", ".5")).map((pair) =>
    pair.join("")
  );
  const quoted = fc.string({ unit }).map((s) => `"${s}"`);
  const time = fc.oneof(
    fc.stringMatching(/^( -?[0-9]{1,20})?$/),
    fc.constant(" 17"),
    wide.map((n) => ` ${n}`),
    junk,
  );
  const parts = fc.tuple(
    fc.oneof(name, fc.constant("a")),
    fc.oneof(number, wideValue, fc.constant("1"), quoted, junk),
    time,
  );
  const precision = fc.constantFrom("ns", "us", "s", "h");
  const damage = fc.option(fc.tuple(fc.nat(20), fc.integer({ min: 0x80, max: 0xff })), { freq: 2 });
  check(6000, parts, precision, damage, ([tag, v, time], precision, damage) => {
    const input = bytes(`m,t=${tag} v=${v}${time}`);
    if (damage) input[damage[0] + 1] = damage[1];
    for (const dialect of [OPENGEMINI, STANDARD]) {
      const first = (data) => new LineSplitter(1e6).end(data).next();
      const taught = encoder(dialect, { precision });
      taught(first(bytes("m,t=a v=1 1")));
      const [fast, slow] = [taught, encoder(dialect, { precision })].map((encode) => {
        const line = encode(first(input));
        return line && parseWritten(text(line).slice(0, -1), dialect);
      });
      assertEquals(fast, slow);
    }
  });
});

it("copying a line with its names in any order gives what parsing and writing it gives", () => {
  const key = fc.constantFrom("a", "b", "ab", "a\\ b", "a\\ c", "a\\=b");
  const names = (maxLength) =>
    fc.oneof(fc.array(key, { maxLength }), fc.uniqueArray(key, { minLength: 2, maxLength }));
  const line = fc.tuple(fc.constantFrom("m", "m=", "mm", "m\\ n"), names(3), names(4))
    .map(([m, tags, fields]) =>
      `${m}${tags.map((key) => `,${key}=x`).join("")} ${fields.map((key) => `${key}=1`)} 1`
    );
  let copied = 0;
  check(400, fc.array(line, { minLength: 25 }), fc.boolean(), (all, ordered) => {
    const taught = encoder(STANDARD, { ordered });
    for (const given of all) {
      const [fast, slow] = [taught, encoder(STANDARD, { ordered })]
        .map((encode) => encode(new LineSplitter(1e6).end(bytes(given)).next()));
      // Only a copy leaves its tags unsorted, and only without ordered.
      if (fast && !ordered && text(fast) !== text(slow)) copied++;
      const read = (wire) =>
        wire && (ordered ? text(wire) : parseWritten(text(wire).slice(0, -1), STANDARD));
      assertEquals(read(fast), read(slow));
    }
  });
  assert(copied > 100, `only ${copied} lines with unsorted tags were copied`);
});

it("a long integer is copied only if the server holds it exactly", () => {
  const encode = encoder(OPENGEMINI);
  const wire = (line) => encode(new LineSplitter(1e6).end(bytes(line)).next());
  wire("m,a=1,b=1 v=1i 1");
  // Only a copy leaves its tags unsorted.
  for (const digits of ["1700000000000000000", "-9007199254740994", "9223372036854774784"]) {
    assertEquals(text(wire(`m,b=1,a=1 v=${digits}i 1`)), `m,b=1,a=1 v=${digits}i 1\n`);
  }
  for (const digits of ["9007199254740993", "1700000000000000001", "9223372036854775808"]) {
    assertEquals(wire(`m,b=1,a=1 v=${digits}i 1`), undefined);
  }
});

it("a tag and a field whose names differ in one bit are both known to the copier", () => {
  const encode = encoder(OPENGEMINI);
  const wire = (line) => text(encode(new LineSplitter(1e6).end(bytes(line)).next()));
  wire("m,a=1,x=1 y=1 1");
  // Only a copy leaves its tags unsorted.
  assertEquals(wire("m,x=1,a=1 y=1 1"), "m,x=1,a=1 y=1 1\n");
});
