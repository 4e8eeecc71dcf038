import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { Census } from "../../../../src/cli/import/census.ts";
import { bytes } from "../../../support/rig.ts";

it("only a line that replaces a value counts as overwriting", () => {
  const census = new Census();
  const overwrittenAfter = (line) => {
    census.push(bytes(`${line}\n`));
    return census.overwritten;
  };
  assertEquals(overwrittenAfter('m,k=1 a=1,s="x,b=1" 5'), 0);
  assertEquals(overwrittenAfter("m,k=1 b=1 5"), 0);
  assertEquals(overwrittenAfter("m,k=2 a=1 5"), 0);
  assertEquals(overwrittenAfter("m,k=1 c=1,a=2 5"), 1);
  assertEquals(overwrittenAfter("m,k=1 b=2 5"), 2);
  assertEquals(overwrittenAfter("m,k=a\\\\ b x=1,y=1 5"), 2);
  assertEquals(overwrittenAfter("m,k=a\\\\ c x=1,y=1 5"), 2);
});
