import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { RecentPoints } from "../../../../../src/cli/import/census/recent_points.ts";

it("a point is remembered for 262,144 others, and not for ever", () => {
  const points = new RecentPoints();
  let made = 0;
  function putOthers(count) {
    for (let i = 0; i < count; i++) points.put(0, ++made, 0);
  }
  putOthers(262_143);
  assertEquals(points.put(2, 0, 7), undefined);
  putOthers(262_143);
  assertEquals(points.put(2, 0, 8), 7);
  putOthers(2 * 262_144);
  assertEquals(points.put(2, 0, 9), undefined);
});
