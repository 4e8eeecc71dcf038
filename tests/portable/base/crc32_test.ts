import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { crc32 } from "../../../src/base/crc32.ts";
import { gzip } from "../../../src/base/gzip.ts";
import { seeded } from "../../support/clock.ts";
import { range } from "../../support/rig.ts";

it("the checksum is that of gzip, for any length, offset and cut", async () => {
  const random = seeded(1);
  const all = Uint8Array.from(range(100), () => random() * 256);
  for (const length of range(40, 1)) {
    const bytes = all.subarray(length % 7, length % 7 + length);
    const packed = await gzip(bytes.slice());
    const expected = new DataView(packed.buffer).getInt32(packed.length - 8, true);
    assertEquals(crc32(bytes), expected);
    assertEquals(
      crc32(bytes.subarray(length >> 1), crc32(bytes.subarray(0, length >> 1))),
      expected,
    );
  }
});
