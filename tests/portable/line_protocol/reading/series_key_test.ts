import { assert, assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import fc from "fast-check";
import { OPENGEMINI } from "../../../../src/destinations/opengemini/dialect.ts";
import { seriesKey } from "../../../../src/line_protocol/reading/series_key.ts";
import { check, encoder, point } from "../../../support/generated_points.ts";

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
