// Runs the tests that Deno runs, or the ones that are named. It needs no Node.

import { writeImportMap } from "./import_map.mjs";

function deno(args: string[], options: Deno.CommandOptions): Promise<Deno.CommandStatus> {
  return new Deno.Command(Deno.execPath(), { args, ...options }).spawn().status;
}

const jsr = await deno(["eval", 'import "@std/assert"; import "@std/testing/bdd";'], {
  stderr: "null",
  signal: AbortSignal.timeout(15_000),
});
if (!jsr.success) console.error("JSR is out of reach, so tests/adapters stands in for it.");
const map = jsr.success ? [] : ["--import-map", writeImportMap()];
const all = ["portable", "host", "examples", "simulation", "servers"].map((folder) =>
  `tests/${folder}`
);
const tests = Deno.args.length > 0 ? Deno.args : all;
Deno.exit((await deno(["test", "-A", "--no-check", ...map, ...tests], {})).code);
