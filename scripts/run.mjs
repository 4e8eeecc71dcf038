// Runs a TypeScript script on Node, with the tools at hand: run.mjs SCRIPT [ARGUMENT...]

import process from "node:process";
import { bundle, install, run } from "./tools.mjs";

install();
const [script, ...args] = process.argv.slice(2);
const [bundled] = await bundle([script]);
process.exitCode = (await run(["node", bundled, ...args])).code;
