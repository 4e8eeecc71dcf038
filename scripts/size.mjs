// Prints the size of mod.ts, bundled, minified and gzipped.

import { readFileSync } from "node:fs";
import process from "node:process";
import { gzipSync } from "node:zlib";
import { bundleWorker, install } from "./tools.mjs";

/** This is an alarm against a stray import, and no target. */
const ALARM_BYTES = 55_000;

install();
// With nothing external, an import of a runtime's own module fails here.
const code = readFileSync(await bundleWorker("mod.ts", { minify: true, external: [] }));
const { length } = gzipSync(code, { level: 9 });
console.log(`mod.ts is ${length} bytes.`);
if (length > ALARM_BYTES) console.log(`That is over ${ALARM_BYTES}. Look for a stray import.`);
const unportable = /\b(eval\(|Function\(|WebAssembly|Deno\.|Bun\.|process\.|Buffer\.)/.exec(code);
if (unportable) console.log(`It uses ${unportable[0]}, which not every runtime has.`);
process.exitCode = length > ALARM_BYTES || unportable ? 1 : 0;
