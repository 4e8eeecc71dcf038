import { assert, assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import fc from "fast-check";
import { concat } from "../../src/base/bytes.ts";
import { gzip, plainGzip, quickGzip } from "../../src/base/gzip.ts";
import { huffmanCode } from "../../src/base/huffman.ts";
import { seeded } from "../support/clock.ts";
import { bytes, range } from "../support/rig.ts";

/** The runtime inflates `packed`, and so checks the checksum and the length too. */
async function assertPacks(packed, original) {
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("gzip"));
  const back = new Uint8Array(await new Response(stream).arrayBuffer());
  const firstUnlike = back.findIndex((byte, i) => byte !== original[i]);
  assertEquals([back.length, firstUnlike], [original.length, -1]);
}

function noise(length, seed = 1, symbols = 256) {
  const random = seeded(seed);
  return new Uint8Array(length).map(() => random() * symbols);
}

function readings(count) {
  const random = seeded(5);
  const line = (i) =>
    `climate,room=r${i % 50} celsius=${(random() * 40).toFixed(2)},n=${i}i ${1.7e12 + i}000000\n`;
  return bytes(range(count).map(line).join(""));
}

it("any mix of noise, runs and repeats inflates to itself", async () => {
  const size = fc.oneof(fc.nat(12), fc.nat(600), fc.nat(9000));
  const step = fc.tuple(size, fc.nat(), fc.constantFrom(0, 0, 1, 2, 10, 256));
  const property = fc.asyncProperty(fc.array(step), fc.nat(3), async (steps, offset) => {
    let data = new Uint8Array(offset);
    for (const [length, seed, symbols] of steps) {
      const repeat = data.subarray(seed % (data.length + 1)).subarray(0, length);
      data = concat([data, symbols ? noise(length, seed, symbols) : repeat]);
    }
    await assertPacks(quickGzip(data.subarray(offset)), data.subarray(offset));
  });
  await fc.assert(property, { seed: 11, numRuns: 300 });
});

it("a repeat of any length, at either side of the window's edge, inflates to itself", async () => {
  const lengths = range(300).flatMap((n) => [noise(n, n), noise(3, -n), noise(n, n)]);
  const far = [32_767, 32_768, 32_769].flatMap((distance) => {
    const piece = noise(40, distance);
    return [piece, new Uint8Array(distance - 40), piece];
  });
  for (const data of [lengths, far].map(concat)) await assertPacks(quickGzip(data), data);
});

it("a rare and far repeat, whose code is the longest, inflates to itself", async () => {
  // Each distance has a symbol of its own, and occurs twice as often as the next.
  // The zeros below fill the gap.
  const distances = [6, 8, 12, 16, 0, 24, 32, 48, 64, 96, 128, 192];
  for (const seed of range(16)) {
    const runs = distances.flatMap((distance, i) =>
      range(distance && 2 ** (11 - i)).flatMap((n) => {
        const piece = noise(distance, (seed << 20) + (i << 14) + n);
        return Uint8Array.from(range(distance + 6), (at) => piece[at % distance]);
      })
    );
    const far = noise(40, -seed);
    const data = concat([...runs, far, new Uint8Array(32_700), far]);
    await assertPacks(quickGzip(data), data);
  }
});

it("input that ends on or near the end of a block inflates to itself", async () => {
  for (const length of [65_535, 65_536, 65_537, 200_000]) {
    await assertPacks(quickGzip(noise(length)), noise(length));
  }
});

it("a Huffman code is complete and within its limit, however skewed the counts", () => {
  const count = fc.oneof(fc.constant(0), fc.nat(16).map((n) => 2 ** n), fc.nat(65_536));
  const fibonacci = range(24).map((n) => Math.round(1.618034 ** (n + 1) / 5 ** 0.5));
  const counts = fc.array(count, { minLength: 2, maxLength: 286, size: "max" });
  const property = fc.property(counts, fc.constantFrom(11, 15), (counts, most) => {
    const codes = [...huffmanCode(Int32Array.from(counts), most)];
    assert(counts.every((n, i) => n === 0 || codes[i] !== 0));
    assert(codes.every((code) => (code & 15) <= most));
    // Each string of `most` bits starts with exactly one code.
    const starts = new Uint8Array(2 ** most);
    for (const code of codes.filter(Boolean)) {
      for (let bits = code >> 4; bits < starts.length; bits += 1 << (code & 15)) starts[bits]++;
    }
    assert(starts.every((n) => n === 1));
  });
  fc.assert(property, { seed: 11, numRuns: 200, examples: [[fibonacci, 11], [fibonacci, 15]] });
});

it("lines of any number come out nearly as small as the runtime makes them", async () => {
  for (const data of [1, 50, 400, 5000, 80_000].map(readings)) {
    const [packed, plain] = [await gzip(data), await plainGzip(data)];
    await assertPacks(packed, data);
    assert(packed.length < plain.length * 1.2, `${packed.length} against ${plain.length}`);
  }
});
