import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import fc from "fast-check";
import { bytes } from "../../../support/rig.ts";
import { check, read, token } from "../../../support/generated_points.ts";

it("cutting the bytes anywhere changes nothing", () => {
  const input = fc.string({ unit: token, maxLength: 40, size: "max" }).map(bytes);
  check(3000, input, fc.array(fc.nat(100), { maxLength: 6 }), (whole, cuts) => {
    const edges = [0, ...cuts.sort((a, b) => a - b), Infinity];
    assertEquals(read(edges.slice(1).map((end, i) => whole.slice(edges[i], end))), read([whole]));
  });
});
