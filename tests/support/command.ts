// Runs the `opengemini-sink` command in a folder of its own.

import { writeFileSync } from "node:fs";
import { resolve } from "node:path";
import process from "node:process";
import { bundle } from "../../scripts/tools.mjs";
import { scratch, start } from "./processes.ts";

const SOURCE = resolve("src/cli/mod.ts");
const LAUNCHERS = {
  node: ["node", ...await bundle([SOURCE], { outdir: scratch(), outExtension: { ".js": ".mjs" } })],
  bun: ["bun", SOURCE],
  deno: ["deno", "run", "-A", "--quiet", "--no-config", SOURCE],
};

export const RUNTIMES = Object.keys(LAUNCHERS);

/** A folder with `files`, in which the command runs with `url` as its server. */
export function workspace(url, files = {}, runtime = "deno") {
  const folder = scratch();
  for (const [name, content] of Object.entries(files)) writeFileSync(`${folder}/${name}`, content);
  const [program, ...first] = LAUNCHERS[runtime];
  /** `line` is split at its spaces. */
  const begin = (line, { env, input } = {}) =>
    start(program, [...first, ...line.split(" ")], {
      cwd: folder,
      env: { ...process.env, OPENGEMINI_CONNECTOR_URL: url, ...env },
      input,
    });
  async function run(line, options?) {
    const running = begin(line, options);
    return { status: await running.exited, output: running.output };
  }
  return { folder, begin, run };
}
