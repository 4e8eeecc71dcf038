// Builds dist/ for an install from a git URL: ESM, CommonJS and types, with TypeScript alone.

import { execSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import process from "node:process";

// `npm pack` in a fresh clone runs this before anything is installed.
if (!existsSync("node_modules/typescript")) {
  const installer = process.versions.bun ? "bun" : "npm";
  const flags = installer === "npm"
    ? "--include=dev --no-package-lock --no-audit --no-fund"
    : "--no-save";
  execSync(`${installer} install --ignore-scripts ${flags}`, { stdio: ["ignore", 2, 2] });
}
const { default: ts } = await import("typescript");

// Bun runs this inside node_modules, where TypeScript emits only the files that it is given by name.
const sources = readdirSync("src", { recursive: true }).filter((name) => name.endsWith(".ts"))
  .map((name) => `src/${name}`);

function write(path, text) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

rmSync("dist", { recursive: true, force: true });
for (const [folder, module] of [["esm", "ES2022"], ["cjs", "CommonJS"]]) {
  const program = ts.createProgram(["mod.ts", ...sources], {
    target: ts.ScriptTarget.ES2022,
    lib: ["lib.es2024.d.ts", "lib.dom.d.ts", "lib.dom.iterable.d.ts"],
    module: ts.ModuleKind[module],
    moduleResolution: ts.ModuleResolutionKind.Node10,
    strict: true,
    // Both builds have the same source, so one check of its types is enough.
    noCheck: folder === "cjs",
    skipLibCheck: true,
    esModuleInterop: true,
    declaration: true,
    declarationMap: true,
    sourceMap: true,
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
    (path, text) =>
      write(path, path.endsWith(".map") ? text : text.replace(/("\.\.?\/[\w./]+)\.ts"/g, '$1.js"')),
  );
}
write("dist/cjs/package.json", '{ "type": "commonjs", "sideEffects": false }\n');
