// Builds the npm package with dnt: deno task build [FOLDER]
// Where JSR is out of reach, DNT_MODULE is the URL or absolute path of a copy's mod.ts.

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
  compilerOptions: { target: "Latest", lib: ["ESNext", "DOM", "DOM.Iterable"] },
  // `deno check` has seen the source, and the package's own test checks its types.
  typeCheck: false,
  test: false,
  skipNpmInstall: true,
  skipSourceOutput: true,
  package: {
    name,
    version: config.version,
    description,
    license,
    sideEffects,
    engines,
    type: "commonjs",
    // For a TypeScript that is set to resolve as Node 10 did, without `exports`.
    typesVersions: {
      "*": Object.fromEntries(
        subpaths.map(([subpath, path]) => [subpath.slice(2), [`script/${path.slice(2, -3)}.d.ts`]]),
      ),
    },
  },
});

// dnt adds polyfills whatever the target, for what every supported runtime has.
for (const folder of ["esm", "script"]) {
  for (const extension of ["js", "d.ts"]) {
    await Deno.remove(`${outDir}/${folder}/_dnt.polyfills.${extension}`).catch((error) => {
      if (!(error instanceof Deno.errors.NotFound)) throw error;
    });
    for (const [, path] of entries) {
      const file = `${outDir}/${folder}/${path.slice(2, -2)}${extension}`;
      const text = await Deno.readTextFile(file);
      await Deno.writeTextFile(file, text.replace(/^.*_dnt\.polyfills.*\n/m, ""));
    }
  }
}
for (const file of ["README.md", "LICENSE"]) await Deno.copyFile(file, `${outDir}/${file}`);
