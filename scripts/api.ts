// Compares the public API with docs/api.txt, and with the snapshot of each release. With --update it
// rewrites docs/api.txt, which always keeps every released line, and the list of exports.
// Run it with: node scripts/run.mjs scripts/api.ts [--update]

import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import process from "node:process";
import ts from "typescript";
import { exportsPage } from "./exports_page.ts";

const SNAPSHOT = "docs/api.txt";
const PAGE = "docs/api.md";
const entries: Record<string, string> = JSON.parse(readFileSync("deno.json", "utf8")).exports;
const program = ts.createProgram(Object.values(entries), {
  target: ts.ScriptTarget.ESNext,
  module: ts.ModuleKind.Preserve,
  strict: true,
  allowImportingTsExtensions: true,
  types: [],
});
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true });

function print(node: ts.Node): string {
  return printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()).replace(
    /\s+/g,
    " ",
  );
}

/** A declaration without its body. */
function headOf(node: ts.Declaration): string {
  if (ts.isInterfaceDeclaration(node) || ts.isClassDeclaration(node)) {
    const parameters = node.typeParameters ? `<${node.typeParameters.map(print).join(", ")}>` : "";
    const base = ts.isClassDeclaration(node)
      ? ` ${node.heritageClauses?.map(print).join("").trim()}`
      : "";
    return `${ts.isClassDeclaration(node) ? "class" : "interface"}${parameters}${base}`;
  }
  const body = (node as ts.FunctionLikeDeclaration).body;
  return print(node).replace(body ? print(body) : "", "").replace(/^export /, "").replace(
    /[; ]+$/,
    "",
  );
}

/** One line for an export, and one for each member that it has from this package. */
function* linesOf(entry: string, exported: ts.Symbol): Generator<string> {
  const symbol = exported.flags & ts.SymbolFlags.Alias
    ? checker.getAliasedSymbol(exported)
    : exported;
  const [declaration] = symbol.declarations!;
  const name = `${entry} ${exported.name}`;
  yield `${name}: ${headOf(declaration)}`;
  if (!ts.isInterfaceDeclaration(declaration) && !ts.isClassDeclaration(declaration)) return;
  const members = checker.getDeclaredTypeOfSymbol(symbol).getProperties().flatMap((member) =>
    member.declarations?.slice(0, 1) ?? []
  );
  for (
    const member of [...members, ...[...declaration.members].filter(ts.isConstructorDeclaration)]
  ) {
    if (!program.isSourceFileDefaultLibrary(member.getSourceFile())) {
      yield `${name}.${headOf(member)}`;
    }
  }
}

const now = new Set(
  Object.entries(entries).flatMap(([entry, path]) => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(path)!)!;
    return checker.getExportsOfModule(module).flatMap((symbol) => [...linesOf(entry, symbol)]);
  }),
);
const linesIn = (path: string) => readFileSync(path, "utf8").split("\n").filter(Boolean);
/** A union that has gained members still takes all that it took, so its new line stands for the old. */
const widened = (line: string) =>
  / type \w+ = /.test(line) ? [...now].find((other) => other.startsWith(`${line} | `)) : undefined;
const released = new Set(
  readdirSync("tests/fixtures").filter((name) => name.startsWith("release_"))
    .flatMap((name) => linesIn(`tests/fixtures/${name}/api.txt`))
    .map((line) => widened(line) ?? line),
);
const page = exportsPage(program, entries);
if (process.argv.includes("--update")) {
  writeFileSync(PAGE, page);
  writeFileSync(SNAPSHOT, `${[...new Set([...released, ...now])].sort().join("\n")}\n`);
}
const listed = new Set(linesIn(SNAPSHOT));
const missing = (lines: Set<string>, from: Set<string>, why: string) =>
  [...lines].filter((line) => !from.has(line)).map((line) => `${why}: ${line}`);
const faults = [
  ...missing(released, now, "Released, and now removed or changed, which would break programs"),
  ...missing(released, listed, `Released, and dropped from ${SNAPSHOT}; run --update`),
  ...missing(now, listed, `New, and not in ${SNAPSHOT}; run --update`),
  ...missing(listed, new Set([...now, ...released]), "Not in the code; run --update"),
  ...readFileSync(PAGE, "utf8") === page ? [] : [`${PAGE} is out of date; run --update`],
];
for (const fault of faults) console.log(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
