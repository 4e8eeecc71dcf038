import { Miniflare } from "miniflare";
import { readFileSync } from "node:fs";
import { bundleWorker } from "../../scripts/tools.mjs";

/** Starts workerd on the module at `entry`. Miniflare fetches nothing from outside. */
export async function startWorker(entry, { bundle, ...options } = {}) {
  const path = await bundleWorker(entry, bundle);
  const worker = new Miniflare({
    modules: [{ type: "ESModule", path, contents: readFileSync(path, "utf8") }],
    compatibilityDate: "2026-04-01",
    host: "127.0.0.1",
    cf: false,
    ...options,
  });
  return { url: (await worker.ready).origin, stop: () => worker.dispose() };
}

/**
 * Runs the test `name` in a Worker, and gives the text of its failure, if any. Each test has a
 * connection of its own, because workerd closes one at once after five seconds of busy work.
 */
export async function runTestIn(url, name) {
  const headers = { connection: "close" };
  const response = await fetch(url, { method: "POST", body: name, headers });
  return await response.text();
}

/** Starts one of the example Workers as its wrangler configuration says. */
export function startExample(name, bindings, options = {}) {
  const folder = `examples/workers/${name}`;
  const config = JSON.parse(readFileSync(`${folder}/wrangler.json`, "utf8"));
  const inSqlite = config.migrations?.flatMap((step) => step.new_sqlite_classes);
  return startWorker(`${folder}/${config.main}`, {
    name: config.name,
    compatibilityDate: config.compatibility_date,
    bindings: { ...config.vars, ...bindings },
    durableObjects: Object.fromEntries(
      config.durable_objects?.bindings.map((
        { name, class_name: className },
      ) => [name, { className, useSQLite: inSqlite.includes(className) }]) ?? [],
    ),
    ...options,
  });
}
