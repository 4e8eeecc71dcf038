// Builds the npm package with dnt: deno task build [FOLDER]
// Where JSR is out of reach, DNT_MODULE is the URL or absolute path of a copy's mod.ts.

import { cpSync, readdirSync } from "node:fs";
import config from "../deno.json" with { type: "json" };
import manifest from "../package.json" with { type: "json" };

const { build, emptyDir } = await import(Deno.env.get("DNT_MODULE") ?? "@deno/dnt");
const outDir = Deno.args[0] ?? "npm";
const { name, description, license, sideEffects, engines } = manifest;
const entries = Object.entries(config.exports);
const subpaths = entries.filter(([subpath]) => subpath !== ".");

await emptyDir(outDir);
await build({
  entryPoints: entries.map(([name, path]) => ({ name, path })),
  outDir,
  shims: {},
  compilerOptions: { target: "Latest", lib: ["ESNext", "DOM", "DOM.Iterable"], sourceMap: true },
  // `deno check` has seen the source, and the package's own test checks its types.
  typeCheck: false,
  test: false,
  skipNpmInstall: true,
  package: {
    name,
    version: config.version,
    description,
    license,
    sideEffects,
    engines,
    type: "commonjs",
    bin: { [name]: "bin.mjs" },
    // For a TypeScript that is set to resolve as Node 10 did, without `exports`.
    typesVersions: {
      "*": Object.fromEntries(
        subpaths.map(([subpath, path]) => [subpath.slice(2), [`script/${path.slice(2, -3)}.d.ts`]]),
      ),
    },
  },
});

// dnt adds polyfills whatever the target, for what every supported runtime has.
for (const name of readdirSync(outDir, { recursive: true, encoding: "utf8" })) {
  const file = `${outDir}/${name}`;
  if (name.includes("_dnt.polyfills")) await Deno.remove(file);
  else if (/\.[jt]s$/.test(name)) {
    // The line stays, empty, so that the source maps still fit.
    await Deno.writeTextFile(
      file,
      (await Deno.readTextFile(file)).replace(/^.*_dnt\.polyfills.*/m, ""),
    );
  }
}
await Deno.writeTextFile(
  `${outDir}/bin.mjs`,
  '#!/usr/bin/env node\nimport "./esm/src/cli/mod.js";\n',
);
// dnt leaves the source out of the package, and the source maps need it.
await Deno.remove(`${outDir}/.npmignore`);
for (const path of ["README.md", "LICENSE", "docs", "examples"]) {
  cpSync(path, `${outDir}/${path}`, { recursive: true });
}
