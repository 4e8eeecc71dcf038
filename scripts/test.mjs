// Runs the tests on Deno, Bun, Node and workerd, and counts them together.
// Usage: test.mjs [SUITE...]   Without a name, it runs all but the slow suites.

import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join, relative } from "node:path";
import process from "node:process";
import { writeImportMap } from "./import_map.mjs";
import { BUILD, bundle, install, ROOT, run } from "./tools.mjs";

const JOINED = mkdtempSync(join(tmpdir(), "opengemini-sink-"));
process.on("exit", () => rmSync(JOINED, { recursive: true }));

/** The package says that it has no side effects, but its tests have. */
const KEEP_TESTS = { ignoreAnnotations: true };

function filesOf(folders) {
  return folders.flatMap((folder) =>
    readdirSync(join(ROOT, "tests", folder), { recursive: true }).sort().filter((name) =>
      name.endsWith("_test.ts")
    )
      .map((name) => `tests/${folder}/${name}`)
  );
}

/** A runner loads the source anew for each file, which takes longer than most portable tests do. */
function withPortableJoined(files, name) {
  const isPortable = (file) => file.startsWith("tests/portable/");
  if (!files.some(isPortable)) return files;
  // Deno would leave out a file in BUILD, which deno.json excludes.
  const entry = join(JOINED, `${name}_test.ts`);
  const imports = files.filter(isPortable).map((file) => relative(JOINED, join(ROOT, file)));
  writeFileSync(entry, imports.map((path) => `import ${JSON.stringify(path)};\n`).join(""));
  return [entry, ...files.filter((file) => !isPortable(file))];
}

/** For each runtime, the command that runs `files` and writes a JUnit `report`. */
const RUNTIMES = {
  deno: (files, report) => [
    ...["deno", "test", "-A", "--no-check", "--import-map", importMap],
    ...process.env.DENO_COVERAGE_DIR ? ["--coverage-raw-data-only"] : [],
    ...["--junit-path", report, ...files],
  ],
  bun: async (files, report) => [
    ...["bun", "test", "--timeout=120000", "--reporter=junit", `--reporter-outfile=${report}`],
    ...await bundle(files, { ...KEEP_TESTS, outdir: join(BUILD, "bun") }),
  ],
  node: async (files, report) => [
    ...["node", "--test", "--test-reporter=spec", "--test-reporter-destination=stdout"],
    ...["--test-reporter=junit", `--test-reporter-destination=${report}`],
    ...await bundle(files, KEEP_TESTS),
  ],
};

/** The longest come first, so that the cores finish together. */
const SUITES = {
  node: { runtime: "node", folders: ["portable", "host", "clients"] },
  deno: { runtime: "deno", folders: ["portable", "host", "examples"] },
  bun: { runtime: "bun", folders: ["portable", "host"] },
  servers: { runtime: "deno", folders: ["servers"] },
  workerd: { runtime: "node", folders: ["workers"], slow: true },
  simulation: { runtime: "deno", folders: ["simulation"], slow: true },
  command: { runtime: "node", folders: ["command"], slow: true },
  crashes: { runtime: "deno", folders: ["crashes"], slow: true },
  cluster: { runtime: "deno", folders: ["cluster"], slow: true },
  chdb: { runtime: "deno", folders: ["chdb"], slow: true },
  package: { runtime: "node", folders: ["package"], slow: true },
  installers: { runtime: "node", folders: ["installers"], slow: true },
  dnt: { runtime: "node", folders: ["dnt"], slow: true },
  environments: { runtime: "node", folders: ["environments"], slow: true },
};

async function runSuite(name) {
  const { runtime, folders, slow } = SUITES[name];
  const report = join(BUILD, `${name}.xml`);
  rmSync(report, { force: true });
  const startedAt = Date.now();
  const command = await RUNTIMES[runtime](withPortableJoined(filesOf(folders), name), report);
  // This only ends a suite that hangs.
  const timeout = slow ? 600_000 : 360_000;
  const { code, output } = await run(command, { quiet: true, timeout });
  const xml = existsSync(report) ? readFileSync(report, "utf8") : "";
  const cases = xml.split("<testcase ").slice(1);
  const skipped = cases.filter((text) => text.includes("<skipped"));
  const failed = cases.filter((text) => /<(failure|error)/.test(text)).length;
  const passed = cases.length - skipped.length - failed;
  // A runner that dies, or finds no test, has failed whatever its report says.
  const counts = [passed, failed || +(code !== 0 || cases.length === 0), skipped.length];
  if (counts[1] > 0) console.log(output);
  const seconds = Math.round((Date.now() - startedAt) / 1000);
  console.log(`${name} took ${seconds} s (${summary(counts)})`);
  for (const text of skipped) console.log(`  skipped: ${/name="(.*?)"/.exec(text)[1]}`);
  return counts;
}

function summary([passed, failed, skipped]) {
  return `${passed} passed, ${failed} failed${skipped ? `, ${skipped} skipped` : ""}`;
}

const named = process.argv.slice(2);
const unknown = named.find((name) => !Object.hasOwn(SUITES, name));
if (unknown) throw new Error(`No suite "${unknown}": name any of ${Object.keys(SUITES)}`);
const waiting = named.length > 0 ? named : Object.keys(SUITES).filter((n) => !SUITES[n].slow);
install();
const importMap = writeImportMap();
const total = [0, 0, 0];
await Promise.all(Array.from({ length: Math.min(availableParallelism(), 4) }, async () => {
  while (waiting.length > 0) (await runSuite(waiting.shift())).forEach((n, i) => total[i] += n);
}));
console.log(summary(total));
process.exitCode = total[1] > 0 ? 1 : 0;
