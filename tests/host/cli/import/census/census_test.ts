import { assert, assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { ByteWriter } from "../../../../../src/base/bytes.ts";
import { Census } from "../../../../../src/cli/import/census/census.ts";

function watched() {
  const census = new Census();
  const out = new ByteWriter();
  function overwrittenAfter(line) {
    const start = out.length;
    out.utf8(`${line}\n`);
    census.note(out, start);
    return census.overwritten;
  }
  return { census, overwrittenAfter };
}

it("only a line that replaces a value counts as overwriting", () => {
  const { overwrittenAfter } = watched();
  assertEquals(overwrittenAfter('m,k=1 a=1,s="x,b=1" 5'), 0);
  assertEquals(overwrittenAfter("m,k=1 b=1 5"), 0);
  assertEquals(overwrittenAfter("m,k=2 a=1 5"), 0);
  assertEquals(overwrittenAfter("m,k=1 c=1,a=2 5"), 1);
  assertEquals(overwrittenAfter("m,k=1 b=2 5"), 2);
  assertEquals(overwrittenAfter("m,k=a\\ b x=1,y=1 5"), 2);
  assertEquals(overwrittenAfter("m,k=a\\ c x=1,y=1 5"), 2);
  assertEquals(overwrittenAfter("m,k=a\\\\ x=1,y=1 5"), 2);
  assertEquals(overwrittenAfter("m,k=a\\\\ x=2 5"), 3);
});

it("a line does not overwrite one of another database", () => {
  const { census, overwrittenAfter } = watched();
  const counts = ["a", "b", "a"].map((target) => {
    census.beginTarget(target);
    return overwrittenAfter("m v=1 5");
  });
  assertEquals(counts, [0, 0, 1]);
});

it("a file is in January 1970 only if every line is", () => {
  const { census, overwrittenAfter } = watched();
  assert(!census.isAllInJanuary1970);
  overwrittenAfter("m v=1 1700000000000");
  assert(census.isAllInJanuary1970);
  overwrittenAfter("m v=1 2678400000000000");
  overwrittenAfter("m v=1 1");
  assert(!census.isAllInJanuary1970);
  census.beginFile();
  overwrittenAfter("m v=1 1");
  assert(census.isAllInJanuary1970);
});
