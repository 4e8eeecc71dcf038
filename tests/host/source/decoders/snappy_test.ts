import { assert, assertEquals, assertThrows } from "@std/assert";
import { it } from "@std/testing/bdd";
import fc from "fast-check";
import snappy from "snappyjs";
import { uncompress } from "../../../../src/source/decoders/snappy.ts";
import { Malformed } from "../../../../src/source/decoders/wire.ts";
import { mutations } from "../../../support/mutations.ts";
import { bytes, lines } from "../../../support/rig.ts";

it("Snappy: it reads what snappyjs writes", () => {
  const pieces = fc.array(fc.tuple(fc.uint8Array({ maxLength: 300, size: "max" }), fc.nat(40)));
  fc.assert(
    fc.property(pieces, (parts) => {
      const given = Uint8Array.from(parts.flatMap(([part, n]) => Array(n).fill([...part]).flat()));
      assertEquals(uncompress(snappy.compress(given)), given);
    }),
    { seed: 1, numRuns: 100 },
  );
});

it("Snappy: it reads the forms that snappyjs does not write", () => {
  // A literal with a length of four bytes, and a copy with an offset of four that overlaps itself.
  const block = Uint8Array.of(7, 0xfc, 1, 0, 0, 0, 97, 98, 0x13, 2, 0, 0, 0);
  assertEquals(uncompress(block), bytes("abababa"));
});

it("Snappy: a length that the block cannot have is refused before any memory is taken", () => {
  assertThrows(() => uncompress(Uint8Array.of(255, 255, 255, 255, 127, 0, 0)), Malformed, "short");
});

it("Snappy: a damaged block is refused, or read as snappyjs reads it", () => {
  let refused = 0;
  for (const block of mutations(snappy.compress(bytes(lines(30).join("\n"))), 3000)) {
    let result;
    try {
      result = uncompress(block);
    } catch (error) {
      assert(error instanceof Malformed, error);
      refused++;
      continue;
    }
    assertEquals(result, snappy.uncompress(block));
  }
  assert(refused > 500 && refused < 2900, `${refused} refused`);
});
