// Installs the package as a user would, outside the checkout, and writes records with it.

import { assertEquals } from "@std/assert";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import process from "node:process";
import { OpenGeminiDouble } from "../support/double.ts";
import { needs } from "../support/gates.ts";
import { serve } from "../support/http.ts";
import { readBack } from "../support/influxql.ts";
import { scratch, start } from "../support/processes.ts";
import { startWorker } from "../support/workerd.ts";

const ENTRIES = Object.keys(JSON.parse(readFileSync("deno.json", "utf8")).exports)
  .filter((subpath) => subpath !== "./cli") // Importing it runs the command.
  .map((subpath) => `opengemini-sink${subpath.slice(1)}`);

async function run(cwd, command, ...args) {
  const running = start(command, args, { cwd });
  assertEquals(await running.exited, 0, `${command} ${args.join(" ")}: ${running.output}`);
  return running.output;
}

async function pack(folder, what) {
  await run(folder, "npm", "pack", what, "--silent");
  return `${folder}/${readdirSync(folder).find((name) => name.endsWith(".tgz"))}`;
}

const WAYS = {
  "a git URL": {
    present: true,
    /** A repository of the files as they are now, committed or not. */
    async build() {
      const folder = scratch();
      const files = await run(".", "git", "ls-files", "--cached", "--others", "--exclude-standard");
      for (const file of files.trim().split("\n").filter(existsSync)) {
        cpSync(file, `${folder}/${file}`);
      }
      await run(folder, "git", "init");
      await run(folder, "git", "add", ".");
      await run(
        folder,
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@localhost",
        "commit",
        "-m",
        "test",
      );
      return `git+file://${folder}`;
    },
  },
  "dnt's tarball": {
    present: process.env.DNT_MODULE,
    async build() {
      const folder = scratch();
      await run(".", "deno", "task", "build", `${folder}/npm`);
      return pack(folder, "./npm");
    },
  },
};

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

async function checkTypes(app) {
  const tool = (name) => resolve("scripts/toolchain/node_modules", name);
  const platforms = {
    dom: { lib: ["es2022", "dom"], types: [] },
    node: { lib: ["es2022"], types: [tool("@types/node")] },
    workers: { lib: ["es2022"], types: [tool("@cloudflare/workers-types")] },
  };
  for (const [platform, options] of Object.entries(platforms)) {
    for (const [module, moduleResolution] of [["nodenext", "nodenext"], ["preserve", "bundler"]]) {
      const files = ["typed.mts", "typed.cts"];
      for (const file of files) {
        writeFileSync(`${app}/${file}`, TYPED + (platform === "workers" ? ON_WORKERS : ""));
      }
      const compilerOptions = {
        ...options,
        module,
        moduleResolution,
        target: "es2022",
        strict: true,
        noEmit: true,
      };
      writeFileSync(`${app}/tsconfig.json`, JSON.stringify({ compilerOptions, files }));
      await run(app, "tsc");
    }
  }
}

for (const [way, { present, build }] of Object.entries(WAYS)) {
  const it = needs(present, "DNT_MODULE");
  let installing;
  const installed = () =>
    installing ??= build().then(async (spec) => {
      const app = `${scratch()}/app`;
      mkdirSync(app);
      writeFileSync(`${app}/package.json`, '{ "private": true }');
      await run(app, "npm", "install", "--no-audit", spec);
      return app;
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
    await checkTypes(await installed());
  });

  it(`${way} is clean to publint and attw`, async () => {
    const app = await installed();
    const folder = `${app}/node_modules/opengemini-sink`;
    await run(folder, "publint", "--strict", "--pack", "false");
    await run(`${app}/node_modules`, "tar", "-czf", "../package.tgz", "opengemini-sink");
    await run(app, "attw", "package.tgz", "--entrypoints", ...ENTRIES);
  });
}
