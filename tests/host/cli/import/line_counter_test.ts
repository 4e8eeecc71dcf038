import { assertEquals, assertThrows } from "@std/assert";
import { it } from "@std/testing/bdd";
import { LineCounter } from "../../../../src/cli/import/line_counter.ts";
import { bytes } from "../../../support/rig.ts";

it("a newline in a string is counted, and does not end its record", () => {
  const counter = new LineCounter();
  const after = (text) => {
    counter.add(bytes(text));
    return { lines: counter.lines, isBetweenLines: counter.isBetweenLines };
  };
  assertEquals(after("m v=1\n"), { lines: 1, isBetweenLines: true });
  assertEquals(after("m s="), { lines: 1, isBetweenLines: false });
  assertEquals(after('"a\n'), { lines: 2, isBetweenLines: false });
  assertEquals(after("# b\n"), { lines: 3, isBetweenLines: false });
  assertEquals(after('c"\n'), { lines: 4, isBetweenLines: true });
});

it("a string that does not close is reported with its line in the file", () => {
  const counter = new LineCounter();
  counter.add(bytes("m v=1\nm v=2\n"));
  const open = bytes(`m s="${"a\n".repeat(1 << 20)}`);
  assertThrows(() => counter.add(open), SyntaxError, "Line 3, at byte 12");
});
