// Compares the public API with docs/api.txt. With --update it adds what is new; it removes nothing.
// Run it with: node scripts/run.mjs scripts/api.ts [--update]

import { readFileSync, writeFileSync } from "node:fs";
import process from "node:process";
import ts from "typescript";

const SNAPSHOT = "docs/api.txt";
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
const kept = new Set(readFileSync(SNAPSHOT, "utf8").split("\n").filter(Boolean));
const gone = [...kept].filter((line) => !now.has(line));
const added = [...now].filter((line) => !kept.has(line));
const updates = process.argv.includes("--update");

if (updates) writeFileSync(SNAPSHOT, `${[...kept, ...added].sort().join("\n")}\n`);
else {for (const line of added) {
    console.log(`New, and not in ${SNAPSHOT}; add it with --update: ${line}`);
  }}
for (const line of gone) console.log(`Removed or changed, which would break programs: ${line}`);
process.exitCode = gone.length > 0 || (added.length > 0 && !updates) ? 1 : 0;
