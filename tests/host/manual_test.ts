import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { KEYS, PREFIX } from "../../src/config/keys.ts";

it("the manual lists the keys that the code has", () => {
  const rows = readFileSync("docs/configuration.md", "utf8").split("| In a table")[1].split(
    "\n\n",
  )[0].split("\n").slice(2);
  assertEquals(
    rows.map((row) => row.split("`").filter((_, i) => i % 2 === 1)),
    KEYS.map(({ property, ddl }) => [property.slice(PREFIX.length), ddl]),
  );
});

it("every link in the manual leads to a file", () => {
  const pages = [
    "README.md",
    ...readdirSync("docs").filter((name) => name.endsWith(".md")).map((name) => `docs/${name}`),
  ];
  const targets = pages.flatMap((page) =>
    [...readFileSync(page, "utf8").matchAll(/\]\((?!http|#)([^)#]+)/g)].map(([, path]) =>
      join(dirname(page), path)
    )
  );
  assertEquals([targets.length > 20, targets.filter((path) => !existsSync(path))], [true, []]);
});
