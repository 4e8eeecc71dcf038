// Builds dist/ for an install from a git URL: ESM, CommonJS and types, with TypeScript alone.

import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import process from "node:process";
import ts from "typescript";

const { exports } = JSON.parse(readFileSync("deno.json", "utf8"));

function write(path, text) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

rmSync("dist", { recursive: true, force: true });
for (const [folder, module] of [["esm", "ES2022"], ["cjs", "CommonJS"]]) {
  const program = ts.createProgram(Object.values(exports), {
    target: ts.ScriptTarget.ES2022,
    lib: ["lib.es2024.d.ts", "lib.dom.d.ts", "lib.dom.iterable.d.ts"],
    module: ts.ModuleKind[module],
    moduleResolution: ts.ModuleResolutionKind.Node10,
    strict: true,
    skipLibCheck: true,
    declaration: true,
    rewriteRelativeImportExtensions: true,
    rootDir: ".",
    outDir: `dist/${folder}`,
  });
  const errors = ts.getPreEmitDiagnostics(program);
  if (errors.length > 0) {
    console.error(ts.formatDiagnostics(errors, ts.createCompilerHost({})));
    process.exit(1);
  }
  // TypeScript rewrites the extensions in code, and not in declarations.
  program.emit(
    undefined,
    (path, text) => write(path, text.replace(/("\.\.?\/[\w./]+)\.ts"/g, '$1.js"')),
  );

  // package.json maps each subpath to the file of its name under entries/.
  for (const [name, source] of Object.entries(exports).filter(([name]) => name !== ".")) {
    const target = "../".repeat(name.split("/").length - 1) +
      source.slice(2).replace(/\.ts$/, ".js");
    const text = `export * from "${target}";\n`;
    write(`dist/${folder}/entries/${name}.d.ts`, text);
    write(
      `dist/${folder}/entries/${name}.js`,
      folder === "esm" ? text : `module.exports = require("${target}");\n`,
    );
  }
}
write("dist/cjs/package.json", '{ "type": "commonjs", "sideEffects": false }\n');
