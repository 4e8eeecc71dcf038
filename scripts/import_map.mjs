import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

/** What stands in for JSR's packages on Bun and Node, and where JSR is out of reach. */
export const ADAPTERS = {
  "@std/assert": "./tests/adapters/assert.ts",
  "@std/testing/bdd": "./tests/adapters/bdd.ts",
};

/** Writes deno.json's imports with `replacements` as an import map, and gives its path. */
export function writeImportMap(replacements = ADAPTERS, name = "import_map.json") {
  const root = new URL("..", import.meta.url);
  const { imports } = JSON.parse(readFileSync(new URL("deno.json", root), "utf8"));
  const entries = Object.entries({ ...imports, ...replacements })
    .map(([key, to]) => [key, new URL(to, root).href]);
  const path = new URL(`scripts/toolchain/.build/${name}`, root);
  mkdirSync(new URL(".", path), { recursive: true });
  writeFileSync(path, JSON.stringify({ imports: Object.fromEntries(entries) }));
  return fileURLToPath(path);
}
