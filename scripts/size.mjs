// Checks the size of mod.ts, bundled, minified and gzipped.

import { readFileSync } from "node:fs";
import process from "node:process";
import { gzipSync } from "node:zlib";
import { bundleWorker, install } from "./tools.mjs";

const MOST_BYTES = 37_000;

install();
// With nothing external, an import of a runtime's own module fails here.
const code = readFileSync(await bundleWorker("mod.ts", { minify: true, external: [] }));
const { length } = gzipSync(code, { level: 9 });
console.log(`mod.ts is ${length} bytes, and may be ${MOST_BYTES}.`);
const unportable = /\b(eval\(|Function\(|WebAssembly|Deno\.|Bun\.|process\.|Buffer\.)/.exec(code);
if (unportable) console.log(`It uses ${unportable[0]}, which not every runtime has.`);
process.exitCode = length > MOST_BYTES || unportable ? 1 : 0;
