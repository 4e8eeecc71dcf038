// The Worker examples, copied into a project that has the package, under Cloudflare's own tool.

import { assertEquals } from "@std/assert";
import { cpSync, readdirSync, readFileSync } from "node:fs";
import process from "node:process";
import { needs, shared } from "../support/gates.ts";
import { eventually, readBack } from "../support/influxql.ts";
import { checkTypes, install, run, tarball } from "../support/install.ts";
import { freePorts, start } from "../support/processes.ts";
import { startReceiver } from "../support/receiver.ts";

const wrangler = process.env.WRANGLER_BIN;
const it = needs(wrangler, "WRANGLER_BIN");
const getReceiver = shared(startReceiver);

// With these, it sends no telemetry and asks Cloudflare for nothing.
Object.assign(process.env, {
  WRANGLER_SEND_METRICS: "false",
  WRANGLER_SEND_ERROR_REPORTS: "false",
  WRANGLER_HIDE_BANNER: "true",
  CLOUDFLARE_CF_FETCH_ENABLED: "false",
});

for (const name of readdirSync("examples/workers")) {
  it(`the ${name} Worker runs under wrangler, and fits the types that it makes`, async () => {
    const [{ server }, [port, inspector]] = await Promise.all([getReceiver(), freePorts(2)]);
    const app = await install("npm", "install", "--no-audit", await tarball());
    cpSync(`examples/workers/${name}`, app, { recursive: true });
    await run(app, wrangler, "types");
    const check = `import worker from "./worker";
      export default worker satisfies ExportedHandler<Env & { INGEST_TOKEN: string }>;`;
    const types = readFileSync(`${app}/worker-configuration.d.ts`, "utf8");
    await checkTypes(app, { "check.ts": check, "worker-configuration.d.ts": types }, {
      module: "preserve",
      lib: ["es2022"],
      types: [],
      skipLibCheck: true,
    });
    const vars = { OPENGEMINI_URL: server.url, OPENGEMINI_DATABASE: name, INGEST_TOKEN: "secret" };
    const dev = start(wrangler, [
      ...["dev", "--ip", "127.0.0.1", "--port", `${port}`, "--inspector-port", `${inspector}`],
      ...Object.entries(vars).flatMap((pair) => ["--var", pair.join(":")]),
    ], { cwd: app });
    try {
      await eventually(() => dev.output.includes("Ready on"), "wrangler dev");
      const init = { method: "POST", body: "requests v=1" };
      const { ok } = await fetch(`http://127.0.0.1:${port}/write?p=secret`, init);
      assertEquals([ok, (await readBack(server, name, "requests", 1)).length], [true, 1]);
    } finally {
      await dev.kill("SIGTERM");
    }
  });
}
