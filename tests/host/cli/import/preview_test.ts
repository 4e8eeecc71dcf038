import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { shardDurationFor } from "../../../../src/cli/import/database.ts";
import { Preview } from "../../../../src/cli/import/preview.ts";
import { bytes, range } from "../../../support/rig.ts";

const DAY_MS = 864e5;
const previewOf = (days) =>
  new Preview(bytes(days.map((day) => `m v=1 ${day * 86_400}\n`).join("")), { precision: "s" });

it("the preview has the first line as it will be written, and the range of times", () => {
  assertEquals(previewOf([2, 1, 3]).description, [
    "  First line: m v=1 172800000000000",
    "  Times of the first 3: 1970-01-02T00:00:00Z to 1970-01-04T00:00:00Z",
  ]);
});

it("a span that grows is extended to all the data, but not past today", () => {
  const preview = previewOf(range(11, 100));
  assertEquals(preview.spanMs(50, 1e4 * DAY_MS) / DAY_MS, 500);
  assertEquals(preview.spanMs(50, 300 * DAY_MS) / DAY_MS, 200);
});

it("a span that each series repeats is not extended", () => {
  assertEquals(previewOf([1, 2, 3, 1, 2, 3, 1, 2]).spanMs(50, 1e4 * DAY_MS) / DAY_MS, 2);
});

it("shards keep the server's default until that would make many", () => {
  assertEquals(shardDurationFor(90 * DAY_MS), undefined);
  assertEquals(shardDurationFor(360 * DAY_MS), "4w");
  assertEquals(shardDurationFor(36 * 365 * DAY_MS), "260w");
});
