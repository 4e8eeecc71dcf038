import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { decodePosition } from "../../../../src/checkpoint/format.ts";
import { SourcePosition } from "../../../../src/delivery/intake/source_position.ts";
import { Status } from "../../../../src/delivery/status.ts";

it("the position is read only for the latest item, and keeps its value of that moment", () => {
  const read = [];
  const position = new SourcePosition((item) => (read.push(item.at), item), new Status());
  const last = { at: 2 };
  position.passItem({ at: 1 }, "taken");
  position.passItem(last, "taken");
  position.update();
  last.at = 3;
  assertEquals(decodePosition(position.resumePoint().position), { at: 2 });
  assertEquals(read, [2]);
});

it("a position that cannot be read stops the sink, unless its record was handed back", () => {
  const status = new Status();
  const position = new SourcePosition((item) => item.at.offset, status);
  position.passItem({}, "refused");
  assertEquals(position.resumePoint().taken, 1);
  position.passItem({}, "taken");
  assertEquals(position.resumePoint().taken, 1);
  assertEquals(status.isStopping, true);
});
