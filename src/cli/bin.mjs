#!/usr/bin/env node
// The package's `bin`. Bun builds nothing when it installs from git, so there it runs the source.

import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import process from "node:process";
import { fileURLToPath } from "node:url";

const built = new URL("../../dist/esm/src/cli/mod.js", import.meta.url);
const source = new URL("./mod.ts", import.meta.url);

if (existsSync(built)) await import(built.href);
else if (process.versions.bun) await import(source.href);
else {
  // `bunx` obeys the first line of this file if Node is installed.
  const bun = spawn("bun", [fileURLToPath(source), ...process.argv.slice(2)], {
    stdio: "inherit",
    // Ctrl-C then reaches Bun once, from this process.
    detached: process.platform !== "win32",
  });
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => bun.kill(signal));
  bun.on("exit", (status) => {
    process.exitCode = status ?? 1;
  });
  bun.on("error", () => {
    console.error("opengemini-sink is not built. Allow its prepare script, or install a tarball.");
    process.exitCode = 1;
  });
}
