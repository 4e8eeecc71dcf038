// Runs Deno with the given arguments, and installs it first if need be.

import process from "node:process";
import { install, run } from "./tools.mjs";

install({ denoOnly: true });
process.exitCode = (await run(["deno", ...process.argv.slice(2)])).code;
