// The parts that measure the library against a server that discards.

import process from "node:process";
import { draw, print, rateFigures, ratioFigures } from "./report.ts";
import type { Rates } from "./rounds.ts";
import { HOSTS, measure, onEach, RECORDS, ROUNDS, type Runtime } from "./runner.ts";
import { buildCommit, buildWithout, FAST_PATHS } from "./variants.ts";

const RUNTIMES: Runtime[] = [...HOSTS, "workerd"];
const PER_SECOND = "Thousand records a second";

/** Runs the contenders whose names are in `only`. A name that ends in a colon stands for a group. */
function compareOn(runtimes: Runtime[], only: string[], more = {}): Promise<Record<string, Rates>> {
  return onEach(runtimes, (runtime) => measure(runtime, "compare", { only, ...more }));
}

export async function peers(): Promise<void> {
  const ours = {
    "A pipe of arrays, with a schema": "arrays",
    "`add`, with a schema": "add",
    "A pipe of single records, with a schema": "single records",
    "A converter that returns lines": "line converter",
    "A converter that returns points": "point converter",
    "A pipe of line protocol, as bytes": "bytes",
  };
  const results = await compareOn(RUNTIMES, [...Object.values(ours), "peer:"]);
  const names = Object.keys(results.Node).filter((name) => name.startsWith("peer: "));
  const others = Object.fromEntries(names.map((name) => [name.slice("peer: ".length), name]));
  print(rateFigures(PER_SECOND, results, { ...ours, ...others }));
  const overPeer = Object.entries(ours).map(([label, name]) => [label, [name, "peer:"]]);
  print(ratioFigures(results, Object.fromEntries(overPeer)));
  const chart = rateFigures(PER_SECOND, results, { ...ours, "The fastest other client": "peer:" });
  draw("clients", chart, overPeer.length);
}

export async function gzip(): Promise<void> {
  const labels = {
    "No compression": "arrays",
    "gzip by `CompressionStream`, the default": "gzip",
    "gzip by `node:zlib`, at level 1": "zlib",
    "The fastest other client, with gzip": "peer with gzip:",
  };
  const figures = rateFigures(PER_SECOND, await compareOn(RUNTIMES, Object.values(labels)), labels);
  print(figures);
  draw("gzip", figures, 3);
}

/** These differences are small, so they get longer runs, and more of them. */
export async function options(): Promise<void> {
  const more = { count: RECORDS * 2, rounds: ROUNDS * 2 };
  const results = await compareOn(HOSTS, ["arrays", "ordered", "checkpoints"], more);
  print(ratioFigures(results, {
    "With `ordered`": ["ordered", "arrays"],
    "With checkpoints in the file store": ["checkpoints", "arrays"],
  }));
}

export async function parser(): Promise<void> {
  const results = await compareOn(HOSTS, ["parser"]);
  print(rateFigures("Thousand lines a second", results, { "`LineProtocolParseStream`": "parser" }));
}

/** Compares builds of the sink. Each row has its two contenders. */
async function compareBuilds(
  builds: object,
  rows: Record<string, [string, string]>,
  rounds: number,
) {
  const results = await compareOn(HOSTS, Object.values(rows).flat(), { builds, rounds });
  print(ratioFigures(results, rows));
}

export async function fast(): Promise<void> {
  const builds = { all: await buildWithout() };
  const rows: Record<string, [string, string]> = {};
  for (const [i, [name, fastPath]] of Object.entries(FAST_PATHS).entries()) {
    const [contender] = fastPath;
    builds[i] = await buildWithout(fastPath);
    rows[name] = [`all: ${contender}`, `${i}: ${contender}`];
  }
  await compareBuilds(builds, rows, ROUNDS);
}

export async function release(): Promise<void> {
  const builds = {
    now: await buildWithout(),
    then: await buildCommit(process.env.BASE ?? "c23b4ca"),
  };
  const names = ["arrays", "ordered", "bytes", "parser"];
  const rows = names.map((name) => [name, [`now: ${name}`, `then: ${name}`]]);
  await compareBuilds(builds, Object.fromEntries(rows), ROUNDS * 2);
}
