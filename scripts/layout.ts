// Checks the layout of src: no import circle, type imports included, and no crowded folder.
// Run it with: node scripts/run.mjs scripts/layout.ts

import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import ts from "typescript";

const MAX_FILES = 14;
const files = readdirSync("src", { recursive: true, encoding: "utf8" })
  .filter((name) => name.endsWith(".ts")).map((name) => join("src", name));
const imports = new Map(files.map((file) => [
  file,
  ts.preProcessFile(readFileSync(file, "utf8")).importedFiles
    .filter(({ fileName }) => fileName.startsWith("."))
    .map(({ fileName }) => join(dirname(file), fileName)),
]));
const faults: string[] = [];

/** Reports each circle in `graph`, once. */
function findCircles(graph: Map<string, string[]>): void {
  const done = new Set<string>();
  function visit(node: string, path: string[]): void {
    if (path.includes(node)) {
      faults.push(`Import circle: ${[...path.slice(path.indexOf(node)), node].join(" > ")}`);
    } else if (!done.has(node)) {
      for (const next of graph.get(node) ?? []) visit(next, [...path, node]);
      done.add(node);
    }
  }
  for (const node of graph.keys()) visit(node, []);
}

findCircles(imports);

// Imports go one way between the top folders too.
const topOf = (file: string) => file.split(/[\\/]/)[1];
const folders = new Map<string, string[]>();
for (const [file, targets] of imports) {
  const others = targets.map(topOf).filter((top) => top !== topOf(file));
  folders.set(topOf(file), [...new Set([...folders.get(topOf(file)) ?? [], ...others])]);
}
findCircles(folders);

for (const folder of new Set(files.map((file) => dirname(file)))) {
  const count = files.filter((file) => dirname(file) === folder).length;
  if (count > MAX_FILES) faults.push(`${folder} has ${count} files, and may have ${MAX_FILES}`);
}

for (const fault of faults) console.log(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
