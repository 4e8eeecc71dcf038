// Installs and runs the runtimes and tools that scripts/toolchain/package.json lists.

import { spawn, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { delimiter, join, resolve } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { ADAPTERS } from "./import_map.mjs";

// A bundle that includes this file runs from another folder, and inherits the root.
export const ROOT = process.env.OPENGEMINI_SINK_ROOT ??= fileURLToPath(
  new URL("..", import.meta.url),
);
export const BUILD = join(ROOT, "scripts/toolchain/.build");
const TOOLS = join(ROOT, "scripts/toolchain");
const MODULES = join(TOOLS, "node_modules");

/** Installs every tool, or with `denoOnly` just Deno, unless that is done. */
export function install({ denoOnly = false } = {}) {
  const lock = createHash("sha256").update(readFileSync(join(TOOLS, "package-lock.json")));
  const all = lock.digest("hex");
  const wanted = denoOnly ? `${all} deno` : all;
  const stamp = join(MODULES, ".installed");
  if (!existsSync(stamp) || ![all, wanted].includes(readFileSync(stamp, "utf8"))) {
    console.error(
      `Installing ${denoOnly ? "Deno" : "the runtimes and tools"} into scripts/toolchain/`,
    );
    const args = ["ci", "--no-audit", "--no-fund", "--loglevel=error"];
    args.push(denoOnly ? "--omit=dev" : "--include=dev");
    const shell = process.platform === "win32";
    const { status } = spawnSync("npm", args, { cwd: TOOLS, stdio: ["ignore", 2, 2], shell });
    if (status !== 0) throw new Error("npm could not install scripts/toolchain/package.json");
    writeFileSync(stamp, wanted);
  }
  process.env.PATH = join(MODULES, ".bin") + delimiter + process.env.PATH;
  process.env.DENO_NO_UPDATE_CHECK = process.env.DO_NOT_TRACK = "1";
}

/** Runs a command in the project, and gives its exit code and, if `quiet`, its output. */
export function run([command, ...args], { quiet = false, timeout } = {}) {
  const child = spawn(command, args, { cwd: ROOT, timeout, stdio: quiet ? "pipe" : "inherit" });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream?.on("data", (data) => output += data);
  return new Promise((done) => {
    child.on("error", (error) => done({ code: 1, output: error.message }));
    child.on("close", (code) => done({ code: code ?? 1, output }));
  });
}

/** Bundles TypeScript for Node and Bun into scripts/toolchain/.build, where the tools resolve. */
export async function bundle(entryPoints, options = {}) {
  const { build } = createRequire(join(TOOLS, "package.json"))("esbuild");
  const { imports } = JSON.parse(readFileSync(join(ROOT, "deno.json"), "utf8"));
  const own = Object.entries(imports).filter(([, to]) => to.startsWith("./"));
  const { metafile } = await build({
    absWorkingDir: ROOT,
    entryPoints,
    bundle: true,
    format: "esm",
    platform: "node",
    target: "esnext",
    packages: "external",
    nodePaths: [MODULES],
    outbase: ROOT,
    outdir: BUILD,
    metafile: true,
    logLevel: "error",
    ...options,
    // With `alias: null`, names resolve as in a user's project.
    alias: options.alias === null
      ? {}
      : { ...Object.fromEntries(own), ...ADAPTERS, ...options.alias },
  });
  return Object.keys(metafile.outputs).map((path) => resolve(ROOT, path));
}

/** Bundles one module for workerd, and gives its path. */
export async function bundleWorker(entry, options = {}) {
  const [path] = await bundle([entry], {
    platform: "browser",
    packages: "bundle",
    conditions: ["workerd", "worker"],
    external: ["node:*"],
    outdir: join(BUILD, "workerd"),
    ...options,
  });
  return path;
}
