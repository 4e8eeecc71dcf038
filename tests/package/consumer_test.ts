// Installs the package as a user would, outside the checkout, and writes records with it.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import process from "node:process";
import { OpenGeminiDouble } from "../support/double.ts";
import { needs } from "../support/gates.ts";
import { serve } from "../support/http.ts";
import { readBack } from "../support/influxql.ts";
import {
  checkTypes,
  dntTarball,
  gitUrl,
  install,
  once,
  repository,
  run,
  tarball,
} from "../support/install.ts";
import { startWorker } from "../support/workerd.ts";

const ENTRIES = Object.keys(JSON.parse(readFileSync("deno.json", "utf8")).exports)
  .filter((subpath) => subpath !== "./cli") // Importing it runs the command.
  .map((subpath) => `opengemini-sink${subpath.slice(1)}`);

const WAYS = {
  "a git URL": [true, gitUrl],
  "dnt's tarball": [process.env.DNT_MODULE, dntTarball],
};
const INSTALLED = Object.fromEntries(
  Object.entries(WAYS).map((
    [way, [, make]],
  ) => [way, once(async () => install("npm", "install", "--no-audit", await make()))]),
);
const tool = (name) => resolve("scripts/toolchain/node_modules", name);

const IMPORTS = ENTRIES.map((name, i) => `import * as entry${i} from "${name}";\n`).join("");
const WRITE = `
  async function write(url, runtime) {
    const sink = entry0.openGeminiSink({ url, database: "db", measurement: "m", schema: { tags: ["runtime"] } });
    await new ReadableStream({ start: (c) => (c.enqueue({ runtime, v: 1 }), c.close()) }).pipeTo(sink);
  }`;

const TYPED = `${IMPORTS}
  import { openGeminiSink } from "opengemini-sink";
  import { fromEnv } from "opengemini-sink/config";
  import { ingestHandler } from "opengemini-sink/source";
  type Reading = { id: string; v: number };
  const sink = openGeminiSink<Reading>({ ...fromEnv({}), schema: { tags: ["id"], fields: { v: "float" } }, fetch });
  export const piped: Promise<void> = new ReadableStream<Reading>().pipeTo(sink);
  export const handler: (request: Request) => Promise<Response> = ingestHandler(sink, { auth: "none" });
  // @ts-expect-error: the types are there, and strict.
  openGeminiSink<Reading>({ schema: { tags: ["absent"] } });`;

const ON_WORKERS = `
  import { ingestObject, ingestRouter } from "opengemini-sink/cloudflare";
  declare const ctx: DurableObjectState, namespace: DurableObjectNamespace;
  new (ingestObject(() => ({ database: "db" })))(ctx, {});
  ingestRouter(namespace, { auth: "none" });`;

async function checkEveryPlatform(app) {
  const platforms = {
    dom: { lib: ["es2022", "dom"], types: [] },
    node: { lib: ["es2022"], types: [tool("@types/node")] },
    workers: { lib: ["es2022"], types: [tool("@cloudflare/workers-types")] },
  };
  for (const [platform, options] of Object.entries(platforms)) {
    const text = TYPED + (platform === "workers" ? ON_WORKERS : "");
    for (const [module, moduleResolution] of [["nodenext", "nodenext"], ["preserve", "bundler"]]) {
      const files = { "typed.mts": text, "typed.cts": text };
      await checkTypes(app, files, { ...options, module, moduleResolution });
    }
  }
}

for (const [way, [present]] of Object.entries(WAYS)) {
  const it = needs(present, "DNT_MODULE");
  const installed = INSTALLED[way];

  it(`${way} has the source's exports, and the command`, async () => {
    const app = await installed();
    const print = `${IMPORTS}for (const entry of [${
      ENTRIES.map((_, i) => `entry${i}`)
    }]) console.log(Object.keys(entry).sort().join());`;
    writeFileSync(`${app}/names.mjs`, print);
    assertEquals(await run(app, "node", "names.mjs"), await run(".", "deno", "eval", print));
    writeFileSync(`${app}/a.lp`, "m v=1");
    for (
      const command of [["node_modules/.bin/opengemini-sink"], [
        "bun",
        "--bun",
        "run",
        "opengemini-sink",
      ], ["deno", "run", "-A", "cli.mjs"]]
    ) {
      writeFileSync(`${app}/cli.mjs`, 'import "opengemini-sink/cli";');
      assertMatch(await run(app, ...command, "import", "a.lp", "--dry-run"), /Would write: 1/);
    }
  });

  it(`${way} has the files that its manual links to, and that its source maps name`, async () => {
    const folder = `${await installed()}/node_modules/opengemini-sink`;
    const files = readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
    const named = (pattern, pathsIn) =>
      files.filter((file) => pattern.test(file)).flatMap((file) =>
        pathsIn(readFileSync(file, "utf8")).map((path) => join(dirname(file), path))
      );
    const links = named(/\.md$/, (text) => text.match(/(?<=\]\()(?!http)[^)#]+/g) ?? []);
    const sources = named(/\.map$/, (text) => JSON.parse(text).sources);
    assertEquals([links.length > 20, sources.length > 100], [true, true]);
    assertEquals([...links, ...sources].filter((path) => !existsSync(path)), []);
  });

  it(`${way} installs one package, which writes from every runtime`, async () => {
    const app = await installed();
    assertEquals(readdirSync(`${app}/node_modules`).filter((name) => name[0] !== "."), [
      "opengemini-sink",
    ]);
    assertEquals(
      readdirSync(`${app}/node_modules`, { recursive: true }).filter((name) =>
        name.includes("_dnt")
      ),
      [],
    );
    const main = `${WRITE}\nwrite(...process.argv.slice(2));`;
    writeFileSync(`${app}/main.mjs`, IMPORTS + main);
    writeFileSync(
      `${app}/main.cjs`,
      IMPORTS.replace(/import \* as (\w+) from (".*")/g, "const $1 = require($2)") + main,
    );
    const onWorkers = IMPORTS.replace(/.*stores\/file.*/, "");
    writeFileSync(
      `${app}/worker.mjs`,
      `${onWorkers}${WRITE}
      export default { fetch: (_, env) => write(env.URL, "worker").then(() => new Response()) };`,
    );
    const server = await serve(new OpenGeminiDouble().fetch);
    const bundle = { alias: null, outbase: app };
    const worker = await startWorker(`${app}/worker.mjs`, {
      bundle,
      bindings: { URL: server.url },
    });
    try {
      await run(app, "node", "main.mjs", server.url, "import");
      await run(app, "node", "--no-experimental-require-module", "main.cjs", server.url, "require");
      await run(app, "bun", "main.mjs", server.url, "bun");
      await run(app, "deno", "run", "--allow-net", "main.mjs", server.url, "deno");
      assertEquals(await (await fetch(worker.url)).text(), "");
      assertEquals((await readBack(server, "db", "m")).map(({ tags }) => tags.runtime), [
        "import",
        "require",
        "bun",
        "deno",
        "worker",
      ]);
    } finally {
      server.stop();
      await worker.stop();
    }
  });

  it(`${way} has types under nodenext and bundler, for the DOM, Node and Workers`, async () => {
    await checkEveryPlatform(await installed());
  });

  it(`${way} is clean to publint and attw`, async () => {
    const app = await installed();
    const folder = `${app}/node_modules/opengemini-sink`;
    await run(folder, "publint", "--strict", "--pack", "false");
    await run(`${app}/node_modules`, "tar", "-czf", "../package.tgz", "opengemini-sink");
    await run(app, "attw", "package.tgz", "--entrypoints", ...ENTRIES);
  });
}

it("the manual's samples compile under tsc with its default libraries", async () => {
  const names = readdirSync("docs").filter((name) => name.endsWith(".md"));
  const pages = ["README.md", ...names.map((name) => `docs/${name}`)];
  const samples = pages.flatMap((page) =>
    [...readFileSync(page, "utf8").matchAll(/^```ts\n(.*?)^```/gms)]
      .map(([, code], i) => [`${page.replace(/\W/g, "_")}_${i}.mts`, code])
  );
  assert(samples.length > 15);
  const options = { types: [tool("@types/node")] };
  await checkTypes(await INSTALLED["a git URL"](), Object.fromEntries(samples), options);
});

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
