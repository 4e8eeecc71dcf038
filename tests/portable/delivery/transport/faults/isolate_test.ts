import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { isolate } from "../../../../../src/delivery/transport/faults/isolate.ts";
import { batchOfWords } from "../../../../support/parts.ts";
import { text } from "../../../../support/rig.ts";

const batches = [batchOfWords(["3", "1", "2", "4"]), batchOfWords(["0", "9"])];

it("an objection that names no record halves the first part", () => {
  const { faults, rest } = isolate(batches, { reason: "bad" });
  assertEquals(faults, []);
  assertEquals(rest, [{ part: 0, indices: [0, 1] }, { part: 0, indices: [2, 3] }, { part: 1 }]);
});

it("a record that is refused alone is at fault", () => {
  const { faults } = isolate([batchOfWords(["a"])], { reason: "bad" });
  assertEquals(faults.map(({ index }) => index), [0]);
});

it("with a rank, the lowest record is at fault, and so is each lower one of another part", () => {
  const { faults } = isolate(batches, { reason: "old", rank: (record) => BigInt(text(record)) });
  assertEquals(faults.map(({ part, index }) => [part, index]), [[0, 1], [1, 0]]);
});
