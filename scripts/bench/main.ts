// The benchmark: npm run bench -- [PART...]   It prints Markdown, and draws the charts in docs/images.

import { cpus } from "node:os";
import process from "node:process";
import { compareImports } from "./command.ts";
import { compareCommandPaths } from "./command_paths.ts";
import * as library from "./library.ts";
import { compareEndpoints } from "./load.ts";
import { growth, memory } from "./memory.ts";
import { compareProtocols } from "./protocols.ts";
import { RECORDS, ROUNDS, stopDiscarding } from "./runner.ts";
import * as servers from "./servers.ts";

const PARTS: Record<string, () => Promise<void>> = {
  ...library,
  ...servers,
  import: compareImports,
  endpoint: compareEndpoints,
  protocols: compareProtocols,
  "fast-command": compareCommandPaths,
  memory,
  growth,
};

const named = process.argv.slice(2);
const unknown = named.find((name) => !Object.hasOwn(PARTS, name));
if (unknown) throw new Error(`No part "${unknown}": name any of ${Object.keys(PARTS)}`);
const machine = `${cpus().length} cores of ${cpus()[0].model}`;
console.log(`${machine}; medians of ${ROUNDS} rounds of ${RECORDS} records.`);
for (const name of named.length > 0 ? named : Object.keys(PARTS)) {
  console.log(`\n## ${name}`);
  await PARTS[name]();
}
await stopDiscarding();
