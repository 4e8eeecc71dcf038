import { assert, assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import fc from "fast-check";
import { viewOf } from "../../../../src/base/bytes.ts";
import { putDecimal, putInteger } from "../../../../src/line_protocol/writing/digits.ts";
import { text } from "../../../support/rig.ts";
import { check } from "../../../support/generated_points.ts";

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
