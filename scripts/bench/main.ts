// The benchmark: deno task bench [PART...]   It prints Markdown, and draws docs/performance.svg.

import { writeFileSync } from "node:fs";
import { cpus } from "node:os";
import process from "node:process";
import { eventually } from "../../tests/support/influxql.ts";
import {
  BINARIES,
  start,
  startClickHouse,
  startOpenGemini,
} from "../../tests/support/processes.ts";
import { startWorker } from "../../tests/support/workerd.ts";
import { table } from "../figures.ts";
import { bundle } from "../tools.mjs";
import type { Rates } from "./compare.ts";
import { USES } from "./growth.ts";
import { compareEndpoints } from "./load.ts";
import { compareProtocols } from "./protocols.ts";
import { chart, fastest, median, ratio, shown } from "./report.ts";
import { buildCommit, buildWithout, FAST_PATHS } from "./variants.ts";

const HOSTS = {
  Deno: ["deno", "run", "-A", "--no-config", "--node-modules-dir=manual"],
  Bun: ["bun"],
  Node: ["node"],
};
type Host = keyof typeof HOSTS;
const hosts = Object.keys(HOSTS) as Host[];
const KINDS = ["A", "B"];
const PLAN = {
  count: Number(process.env.RECORDS ?? 250_000),
  rounds: Number(process.env.ROUNDS ?? 5),
  kind: "A",
};

const [[onHost], [discarder]] = [
  await bundle(["scripts/bench/on_host.ts"]),
  await bundle(["scripts/bench/discard.ts"]),
];
const discarding = start("node", [discarder]);
const url = await eventually(() => discarding.output.trim(), "the discarding server");

async function measure(
  runtime: Host | "workerd",
  task: string,
  more: object = {},
  flags: string[] = [],
) {
  const plan = JSON.stringify({ ...PLAN, url, ...more });
  if (runtime === "workerd") {
    const worker = await startWorker("scripts/bench/on_workerd.ts");
    return await fetch(worker.url, { method: "POST", body: plan }).then((r) => r.json()).finally(
      worker.stop,
    );
  }
  const [command, ...args] = HOSTS[runtime];
  const running = start(command, [...args, ...flags, onHost, task, plan]);
  if (await running.exited !== 0) throw new Error(running.output);
  return JSON.parse(running.output.trim().split("\n").at(-1)!);
}

function print(title: string, rows: (string | number)[][]): void {
  console.log(`\n### ${title}\n\n${table(rows)}`);
}

/** Runs the contenders that match `only`, for records A and B, and prints them and `ratios`. */
async function compareOn(
  runtimes: (Host | "workerd")[],
  more: object,
  ratios: [label: string, ours: string, other: string][],
) {
  const results: Rates[][] = [];
  for (const runtime of runtimes) {
    results.push([]);
    for (const kind of KINDS) {
      results.at(-1)!.push(await measure(runtime, "compare", { kind, ...more }));
    }
  }
  const row = (
    label: string,
    cell: (rates: Rates) => string,
  ) => [label, ...results.map((both) => both.map(cell).join(" / "))];
  print("Million records a second, A / B", [
    ["", ...runtimes],
    ...Object.keys(results[0][0]).map((name) => row(name, (rates) => shown(rates[name]) || "-")),
  ]);
  print("Ratios, A / B", [
    ["", ...runtimes],
    ...ratios.map(([label, ours, other]) => row(label, (rates) => ratio(rates, ours, other))),
  ]);
  return results;
}

const PARTS: Record<string, () => Promise<void>> = {
  async peers() {
    const runtimes = [...hosts, "workerd" as const];
    const results = await compareOn(runtimes, {
      only: "^(?!.*converter|bytes|ordered|checkpoints)",
    }, [
      ["Arrays, over the fastest peer", "arrays", "peer:"],
      ["add, over the fastest peer", "add", "peer:"],
      ["add, over arrays", "add", "arrays"],
      ["One record a chunk, over the fastest peer", "one record a chunk", "peer:"],
      ["Arrays with gzip, over the fastest peer with gzip", "arrays, gzip", "peer with gzip"],
      ["The same with node:zlib", "arrays, gzip by node:zlib", "peer with gzip"],
    ]);
    writeFileSync(
      "docs/performance.svg",
      chart(runtimes.map((runtime, i) => [runtime, results[i][0]])),
    );
  },

  async paths() {
    await compareOn(hosts, { only: "^arrays$|converter|bytes|^peer: (influx|.*b-client)" }, [
      ["Schema, over a Point converter", "arrays", "Point converter"],
      ["Line converter, over the fastest peer", "line converter", "peer:"],
    ]);
  },

  async fast() {
    const builds = { all: await buildWithout() };
    const names = Object.keys(FAST_PATHS);
    for (const [i, name] of names.entries()) builds[i] = await buildWithout(name);
    const ratios = names.map((name, i): [string, string, string] => {
      const [contender] = FAST_PATHS[name];
      return [name, `all: ${contender}`, `${i}: ${contender}`];
    });
    await compareOn(
      hosts,
      { builds, only: `^(${ratios.flatMap((r) => r.slice(1)).join("|")})$` },
      ratios,
    );
  },

  async release() {
    const builds = {
      now: await buildWithout(),
      then: await buildCommit(process.env.BASE ?? "c23b4ca"),
    };
    const names = ["arrays", "one record a chunk", "bytes"];
    await compareOn(
      hosts,
      { builds, only: `^(now|then): (${names.join("|")})$`, rounds: PLAN.rounds * 3 },
      names.map((name) => [`${name}, over the release`, `now: ${name}`, `then: ${name}`]),
    );
  },

  async options() {
    // These differences are small, so they get longer runs, and more of them.
    const more = {
      only: "^arrays$|ordered|checkpoints",
      count: PLAN.count * 2,
      rounds: PLAN.rounds * 3,
    };
    await compareOn(hosts, more, [["With ordered", "ordered", "arrays"], [
      "With checkpoints",
      "checkpoints",
      "arrays",
    ]]);
  },

  async server() {
    if (!BINARIES.openGemini) return console.log("\nSkipped openGemini: set OPENGEMINI_BIN.");
    const server = await startOpenGemini();
    // The server's own speed varies much from one round to the next.
    const more = { url: server.url, real: true, rounds: PLAN.rounds * 3 };
    await compareOn(["Deno"], more, [
      ["Over the server's limit", "arrays", "limit: encoded beforehand"],
      [
        "With gzip, over the server's limit with gzip",
        "arrays, gzip",
        "limit: encoded beforehand, gzip",
      ],
      ["Adaptive, over fixed", "arrays", "arrays, not adaptive"],
      ["Over the fastest peer", "arrays", "peer:"],
    ]).finally(server.stop);
  },

  async memory() {
    const rows = [["On Deno, with a million series", "1 million records", "10 million records"]];
    // V8 collects less often the longer a run is, so what is alive is measured apart.
    const live = ["--v8-flags=--expose-gc"];
    const cases: [string, boolean, string[]][] = [
      ["Healthy server, ordered: resident", false, []],
      ["Server down, file store: resident", true, []],
      ["Healthy server, ordered: alive", false, live],
      ["Server down, file store: alive", true, live],
    ];
    for (const [label, down, flags] of cases) {
      rows.push([label]);
      for (const count of [1e6, 1e7]) {
        const { seconds, peakMb } = await measure("Deno", "scale", { count, down }, flags);
        rows.at(-1)!.push(`${seconds.toFixed(1)} s, ${Math.round(peakMb)} MB`);
      }
    }
    print("Time and peak memory", rows);
  },

  async growth() {
    const rows = [[
      "On Deno",
      "Usual size",
      "Seconds",
      "MB alive",
      "Seconds at ten times it",
      "MB alive",
    ]];
    for (const [name, [size]] of Object.entries(USES)) {
      rows.push([name, size.toLocaleString("en")]);
      for (const count of [size, size * 10]) {
        const flags = ["--v8-flags=--expose-gc"];
        const { seconds, liveMb } = await measure("Deno", "growth", { name, count }, flags);
        rows.at(-1)!.push(seconds.toFixed(2), liveMb.toFixed(1));
      }
    }
    print("Growth", rows);
  },

  async parser() {
    const rows = [["", "MB/s"]];
    for (const host of hosts) {
      rows.push([host, (median(await measure(host, "parse")) / 1e6).toFixed(0)]);
    }
    print("The parser", rows);
  },

  async endpoint() {
    print(
      "Requests (share of the proxy's); median and 99th percentile",
      await compareEndpoints(url, PLAN.rounds),
    );
  },

  async protocols() {
    print("Thousands of samples a second", await compareProtocols(url, PLAN.rounds));
  },

  async clickhouse() {
    if (!BINARIES.clickHouse) {
      return console.log("\nSkipped ClickHouse: install clickhouse-server.");
    }
    const server = await startClickHouse();
    const rows = [["", "Sink", "@clickhouse/client", "Ratio"]];
    for (const host of hosts) {
      const rates = await measure(host, "clickHouse", { url: server.url, count: PLAN.count * 2 });
      rows.push([host, shown(rates.sink), shown(fastest(rates, "@")), ratio(rates, "sink", "@")]);
    }
    await server.stop();
    print("Million rows a second into ClickHouse", rows);
  },
};

const named = process.argv.slice(2);
const unknown = named.find((name) => !Object.hasOwn(PARTS, name));
if (unknown) throw new Error(`No part "${unknown}": name any of ${Object.keys(PARTS)}`);
console.log(
  `${cpus().length} cores of ${
    cpus()[0].model
  }; medians of ${PLAN.rounds} rounds of ${PLAN.count} records.`,
);
for (const name of named.length > 0 ? named : Object.keys(PARTS)) await PARTS[name]();
await discarding.kill();
