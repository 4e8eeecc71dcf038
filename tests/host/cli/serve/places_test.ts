import { assertEquals, assertThrows } from "@std/assert";
import { it } from "@std/testing/bdd";
import { choosePlace, nameOf, NotServed } from "../../../../src/cli/serve/places.ts";

const MAIN = { database: "main", retentionPolicy: "weekly" };
const choose = (database, retentionPolicy?, allowed = new Set(["prod"])) =>
  nameOf(choosePlace({ database, retentionPolicy }, allowed, MAIN));

it("a request goes to the place that it names, and otherwise to that of the flags", () => {
  assertEquals(
    [
      choose("prod"),
      choose("prod", "r"),
      choose("prod/r"),
      choose("prod/"),
      choose("x", "r", "any"),
    ],
    ["prod", "prod/r", "prod/r", "prod", "x/r"],
  );
  assertEquals(
    [choose(undefined), choose("main"), choose("", "r")],
    ["main/weekly", "main/weekly", "main/r"],
  );
});

it("a name that is not allowed, or that openGemini does not take, is not served", () => {
  assertThrows(() => choose("staging"), NotServed, "--databases");
  for (const [database, policy] of [["a.b"], ["prod", "a/b"], ["prod/a/b"], [" a"], ["a/b", "c"]]) {
    assertThrows(() => choose(database, policy, "any"), NotServed, "does not take the name");
  }
});
