import { assert, assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import fc from "fast-check";
import { ByteWriter, viewOf } from "../../src/base/bytes.ts";
import { parseIso } from "../../src/base/time/time.ts";
import { formatIso } from "../../src/base/time/zone.ts";
import { OPENGEMINI } from "../../src/destinations/opengemini/dialect.ts";
import { LineCodec, toStandard } from "../../src/line_protocol/codec.ts";
import { STANDARD } from "../../src/line_protocol/dialect.ts";
import { putDecimal, putInteger } from "../../src/line_protocol/writing/digits.ts";
import { NameTable } from "../../src/line_protocol/writing/names.ts";
import { parseLine, parseWritten } from "../../src/line_protocol/reading/parser.ts";
import { seriesKey } from "../../src/line_protocol/reading/series_key.ts";
import { LineSplitter } from "../../src/line_protocol/reading/splitter.ts";
import { bytes, range, text } from "../support/rig.ts";

const check = (numRuns, ...args) => fc.assert(fc.property(...args), { seed: 11, numRuns });
const plain = (value) => structuredClone(value);

const unit = fc.constantFrom(...'abcdefghijklmnopqrstuvwxyz12  ,,==""\\\\\\\n\r\t#é€😀', "\ud800");
const name = fc.string({ unit, minLength: 1, maxLength: 4 });
const value = fc.oneof(
  fc.double({ noNaN: true, noDefaultInfinity: true }),
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  fc.bigInt(0n, 2n ** 64n - 1n).map((value) => ({ type: "unsigned", value })),
  fc.integer().map(BigInt),
  fc.boolean(),
  fc.string({ unit }),
);
const point = fc.record({
  measurement: name,
  tags: fc.dictionary(name, name, { maxKeys: 2 }),
  fields: fc.dictionary(name, value, { minKeys: 1, maxKeys: 2 }),
  timestamp: fc.bigInt(0n, 2n ** 63n - 2n),
}).map(plain);

/** A function that gives the bytes of a record, or nothing if it is refused. */
function encoder(dialect, options = {}) {
  const out = new ByteWriter();
  const table = new NameTable(dialect);
  const codec = new LineCodec(out, { dialect, table, stamps: false, maxBytes: 1e6, ...options });
  return (record) => {
    out.length = 0;
    try {
      codec.append(record);
      return out.data.slice(0, out.length);
    } catch {
      return undefined;
    }
  };
}

/** What a parser makes of `chunks`: for each line a point, or its number. */
function read(chunks) {
  const splitter = new LineSplitter(1e6);
  const results = [];
  for (const [i, chunk] of chunks.entries()) {
    splitter.push(chunk, i === chunks.length - 1);
    for (let line; (line = splitter.next());) {
      try {
        results.push(parseLine(line));
      } catch {
        results.push(line.lineNumber);
      }
    }
  }
  return results;
}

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

const token = fc.constantFrom(
  ...'m,t=a ,="\\\n\r#é.-019iuetf',
  ...["m,t=a v=", "m v=", ',s="', '" ', " 17", "true", "1.5", "\n"],
);

it("cutting the bytes anywhere changes nothing", () => {
  const input = fc.string({ unit: token, maxLength: 40, size: "max" }).map(bytes);
  check(3000, input, fc.array(fc.nat(100), { maxLength: 6 }), (whole, cuts) => {
    const edges = [0, ...cuts.sort((a, b) => a - b), Infinity];
    assertEquals(read(edges.slice(1).map((end, i) => whole.slice(edges[i], end))), read([whole]));
  });
});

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
      const first = (data) => new LineSplitter(1e6).push(data, true).next();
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

it("digits written straight to bytes are the number", () => {
  const data = new Uint8Array(64);
  const written = (put, n) => text(data.subarray(1, put(viewOf(data), 1, n)));
  const edge = fc.nat(9e7).map((high) => high * 1e8 + 99_999_999);
  check(5000, fc.oneof(fc.maxSafeInteger(), edge), (n) => written(putInteger, n) === `${n}`);
  check(5000, fc.integer(), fc.nat(9), (digits, places) => {
    const n = Number(`${digits}e-${places}`);
    const short = written(putDecimal, n);
    return short === "" ? Math.abs(n) >= 1e7 || places > 8 : Number(short) === n;
  });
  check(3000, fc.double(), (n) => [0, n].some((x) => Object.is(+written(putDecimal, n), x)));
});

it("a float with all its digits is written as the language prints it", () => {
  const data = new Uint8Array(64);
  const [float, bits] = [Float64Array, BigInt64Array].map((Kind) => new Kind(data.buffer, 56, 1));
  const size = fc.tuple(fc.integer({ min: 1e15, max: 9e15 }), fc.integer({ min: -22, max: 0 }))
    .map(([digits, exponent]) => Number(`${digits}e${exponent}`));
  // Digits carry beside round numbers, and the gap between floats changes at powers of two.
  const round = fc.tuple(size, fc.integer({ min: 1, max: 16 })).map(([n, p]) => +n.toPrecision(p));
  const power = fc.integer({ min: -20, max: 50 }).map((exponent) => 2 ** exponent);
  const near = fc.oneof(size, round, power, size.map(Math.fround));
  let taken = 0;
  check(20_000, near, fc.bigInt(-2n, 2n), fc.constantFrom(1, -1), (start, steps, sign) => {
    float[0] = start * sign;
    bits[0] += steps;
    const [n] = float;
    const written = text(data.subarray(1, putDecimal(viewOf(data), 1, n)));
    if (written === "" || Math.abs(n) < 1e-6) return;
    taken++;
    assertEquals(written, `${n}`);
  });
  assert(taken > 15_000, `only ${taken} took the fast path`);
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

it("the ISO parser reads what Date.parse reads, and no day that does not exist", () => {
  const two = (most) => fc.nat(most).map((n) => `${n}`.padStart(2, "0"));
  const year = fc.constantFrom("0000", "0099", "1900", "1970", "2000", "2023", "2024", "9999");
  const day = fc.oneof(two(32), fc.constantFrom("28", "29", "30", "31"));
  const offset = fc.tuple(fc.constantFrom("+", "-"), two(24), two(60))
    .map(([sign, hours, minutes]) => `${sign}${hours}:${minutes}`);
  const zone = fc.oneof(offset, fc.constantFrom("Z", "Z", ""));
  const fraction = fc.constantFrom("", ".007", ".999", ".5", ".123456");
  const parts = fc.tuple(year, two(13), day, two(24), two(60), two(60), fraction, zone);
  let taken = 0;
  check(10_000, parts, ([y, month, d, h, m, s, fraction, zone]) => {
    const time = `${y}-${month}-${d}T${h}:${m}:${s}${fraction}${zone}`;
    const exists = new Date(`${y}-${month}-${d}T${h}:${m}:${s}Z`).toJSON()
      ?.startsWith(time.slice(0, 19));
    if (!exists || /24:|:60/.test(zone)) return assertEquals(parseIso(time), undefined);
    const ms = Date.parse(time);
    if (zone === "" || fraction.length > 4) return;
    taken++;
    assertEquals(parseIso(time), { ns: BigInt(ms) * 1_000_000n, hasClock: true, hasZone: true });
  });
  assert(taken > 1500, `only ${taken} took the fast path`);
});

it("lines of one series and time share a key, whatever their fields and place", () => {
  const keyOf = (line, offset) =>
    seriesKey(
      new DataView(Uint8Array.of(...new Array(offset).fill(0x5c), ...line).buffer),
      offset,
      offset + line.length,
    );
  check(3000, point, point, fc.nat(3), (a, b, offset) => {
    const encode = encoder(OPENGEMINI, { lossy: "coerce" });
    const later = { ...a, timestamp: a.timestamp ^ 1n };
    const [first, same, other] = [a, { ...a, fields: b.fields }, later].map(encode);
    if (first && same) assertEquals(keyOf(first, 0), keyOf(same, offset));
    if (first && other) assert(keyOf(first, 0) !== keyOf(other, 0));
  });
});

it("an ISO time is written as its nanoseconds are", () => {
  const encode = encoder(OPENGEMINI, { measurement: "m" });
  check(3000, fc.bigInt(0n, 2n ** 63n - 2n), (ns) => {
    const fields = { v: 1 };
    assertEquals(encode({ fields, timestamp: formatIso(ns) }), encode({ fields, timestamp: ns }));
  });
});

it("the parser's shortcut for short numbers reads what the plain path reads", () => {
  const valueOf = (word) => parseWritten(`m v=${word}`, STANDARD).fields.v;
  check(3000, fc.stringMatching(/^\d{1,15}[iu]?$/), (word) => {
    // Leading zeros make the same number too long for the shortcut.
    assertEquals(valueOf(word), valueOf("0".repeat(16) + word));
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
        .map((encode) => encode(new LineSplitter(1e6).push(bytes(given), true).next()));
      // Only a copy leaves its tags unsorted, and only without ordered.
      if (fast && !ordered && text(fast) !== text(slow)) copied++;
      const read = (wire) =>
        wire && (ordered ? text(wire) : parseWritten(text(wire).slice(0, -1), STANDARD));
      assertEquals(read(fast), read(slow));
    }
  });
  assert(copied > 100, `only ${copied} lines with unsorted tags were copied`);
});
