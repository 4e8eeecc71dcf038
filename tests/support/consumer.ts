// What a user's project does with the installed package.

import { assertEquals, assertMatch } from "@std/assert";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { OpenGeminiDouble } from "./double.ts";
import { serve } from "./http.ts";
import { readBack } from "./influxql.ts";
import { checkTypes, run } from "./install.ts";
import { startWorker } from "./workerd.ts";

const ENTRIES = Object.keys(JSON.parse(readFileSync("deno.json", "utf8")).exports)
  .filter((subpath) => subpath !== "./cli") // Importing it runs the command.
  .map((subpath) => `opengemini-sink${subpath.slice(1)}`);

export const tool = (name) => resolve("scripts/toolchain/node_modules", name);

export const IMPORTS = ENTRIES.map((name, i) => `import * as entry${i} from "${name}";\n`).join("");
export const WRITE = `
  async function write(url, runtime) {
    const sink = entry0.openGeminiSink({ url, database: "db", measurement: "m", schema: { tags: ["runtime"] } });
    await new ReadableStream({ start: (c) => (c.enqueue({ runtime, v: 1 }), c.close()) }).pipeTo(sink);
  }`;

export const TYPED = `${IMPORTS}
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

/** The tests of one build. `installed` resolves with a project that has it. */
export function buildContract(way, it, installed) {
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
