// Installs the package with each package manager, from a git URL and from a tarball.

import { assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { readFileSync, writeFileSync } from "node:fs";
import { IMPORTS, tool, TYPED, WRITE } from "../support/consumer.ts";
import { OpenGeminiDouble } from "../support/double.ts";
import { serve } from "../support/http.ts";
import { readBack } from "../support/influxql.ts";
import { checkTypes, gitUrl, install, repository, run, tarball } from "../support/install.ts";

/** Runs `command`, followed by a program that writes one record, and reads that record back. */
async function checkWrites(app, command, imports = IMPORTS) {
  writeFileSync(`${app}/main.mjs`, `${imports}${WRITE}\nawait write(process.argv[2], "here");`);
  const server = await serve(new OpenGeminiDouble().fetch);
  try {
    await run(app, ...command, "main.mjs", server.url);
    assertEquals((await readBack(server, "db", "m")).length, 1);
  } finally {
    server.stop();
  }
}

/** For each way to install: its source, the command that adds it, and the one that runs a program. */
const INSTALLERS = {
  "npm, from a tarball": [tarball, "npm install --no-audit", "node"],
  "Bun, from a git URL": [gitUrl, "bun add", "bun"],
  "Bun, from a git URL that it trusts": [gitUrl, "bun add --trust", "bun"],
  "Bun, from a tarball": [tarball, "bun add", "bun"],
  "pnpm, from a git URL": [gitUrl, "pnpm add --allow-build=opengemini-sink@SOURCE", "node"],
  "pnpm, from a tarball": [tarball, "pnpm add", "node"],
};

for (const [way, [source, add, runtime]] of Object.entries(INSTALLERS)) {
  it(`${way}: the package writes, and has its types and its command`, async () => {
    const from = await source();
    const app = await install(...add.replace("SOURCE", from).split(" "), from);
    await checkWrites(app, [runtime]);
    assertMatch(await run(app, "node_modules/.bin/opengemini-sink", "--version"), /^\d+\.\d+/);
    await checkTypes(app, { "typed.mts": TYPED }, {
      target: "esnext",
      module: "preserve",
      allowImportingTsExtensions: true,
      types: [tool("@types/node")],
      // Where nothing is built, tsc checks the package's source, which does not meet this rule.
      noUncheckedIndexedAccess: way !== "Bun, from a git URL",
    });
  });
}

it("Deno runs the package from a tarball, a clone, or a host of the repository's files", async () => {
  const deno = ["deno", "run", "-A", "--quiet"];
  await checkWrites(await install("npm", "install", "--no-audit", await tarball()), deno);
  const folder = await repository();
  const host = await serve(({ url }) => new Response(readFileSync(folder + new URL(url).pathname)));
  try {
    for (const base of [folder, host.url]) {
      const app = await install("deno", "--version");
      await checkWrites(app, [...deno, "--reload"], `import * as entry0 from "${base}/mod.ts";`);
      assertMatch(await run(app, ...deno, `${base}/src/cli/mod.ts`, "--version"), /^\d+\.\d+/);
    }
  } finally {
    host.stop();
  }
});
