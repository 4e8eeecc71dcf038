import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { start } from "../support/processes.ts";

it("a schema key that the record lacks, or a type that does not fit, is a compile error", async () => {
  const checker = start(Deno.execPath(), ["check", "tests/types/schema.ts"]);
  assertEquals(await checker.exited, 0, checker.output);
});
