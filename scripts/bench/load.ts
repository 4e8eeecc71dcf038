// An endpoint's requests a second and latency, beside a plain proxy and Telegraf's listener.

import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { Agent, request } from "node:http";
import process from "node:process";
import { eventually } from "../../tests/support/influxql.ts";
import { BINARIES, freePorts, scratch, start } from "../../tests/support/processes.ts";
import { median } from "./report.ts";

const SAMPLE = readFileSync("examples/telegraf-host.lp", "utf8").trimEnd().split("\n");
const SECONDS = 1.5;

function post(port: number, body: string, agent?: Agent): Promise<number> {
  const options = {
    host: "127.0.0.1",
    port,
    path: "/api/v2/write?bucket=slow",
    method: "POST",
    agent,
  };
  const sent = request({ ...options, headers: { authorization: "Token secret" } }).end(body);
  return once(sent, "response").then(([response]) =>
    once(response.resume(), "end").then(() => response.statusCode)
  );
}

/** Runs `clients` that each wait for their answer. Only a 204 counts. */
async function load(port: number, clients: number, lines: number) {
  const body = Array.from({ length: lines }, (_, i) => SAMPLE[i % SAMPLE.length]).join("\n");
  const agent = new Agent({ keepAlive: true });
  const latencies: number[] = [];
  const startedAt = performance.now();
  await Promise.all(Array.from({ length: clients }, async () => {
    for (let sentAt; (sentAt = performance.now()) < startedAt + SECONDS * 1000;) {
      if (await post(port, body, agent) === 204) latencies.push(performance.now() - sentAt);
    }
  }));
  agent.destroy();
  latencies.sort((a, b) => a - b);
  const perSecond = latencies.length / (performance.now() - startedAt) * 1000;
  return {
    perSecond,
    medianMs: median(latencies),
    p99Ms: latencies[Math.floor(latencies.length * 0.99)],
  };
}

function telegraf(port: number, url: string): string[] {
  const path = `${scratch()}/telegraf.conf`;
  writeFileSync(
    path,
    `[agent]\nflush_interval = "100ms"\nmetric_batch_size = 5000\nmetric_buffer_limit = 1000000
    [[inputs.influxdb_v2_listener]]\nservice_address = "127.0.0.1:${port}"\ntoken = "secret"
    [[outputs.influxdb]]\nurls = ["${url}"]\ndatabase = "slow"\nskip_database_creation = true`,
  );
  return [BINARIES.telegraf!, "--config", path];
}

/** Gives the rows of a table. `url` is the discarding server, which here answers in 2 ms. */
export async function compareEndpoints(url: string, rounds: number): Promise<string[][]> {
  const commands: Record<string, (port: number) => string[]> = {};
  for (const [host, run] of [["Deno", ["deno", "run", "-A"]], ["Bun", ["bun"]]] as const) {
    commands[`${host}: endpoint`] = (
      port,
    ) => [...run, "examples/endpoint.ts", "--port", `${port}`, "--url", url, "--database", "slow"];
    commands[`${host}: proxy`] = (port) => [...run, "scripts/bench/proxy.ts", `${port}`, url];
  }
  if (BINARIES.telegraf) commands["Telegraf"] = (port) => telegraf(port, url);
  const ports = await freePorts(Object.keys(commands).length);
  const env = { ...process.env, INGEST_TOKEN: "secret" };
  const servers = Object.entries(commands).map(([name, command], i) => {
    const [program, ...args] = command(ports[i]);
    return { name, port: ports[i], running: start(program, args, { env }), cells: [name] };
  });
  const cases = [[1, 20], [10, 20], [100, 20], [10, 5000]];
  try {
    for (const { name, port } of servers) await eventually(() => post(port, ""), name);
    for (const [clients, lines] of cases) {
      const results = servers.map(() => [] as Awaited<ReturnType<typeof load>>[]);
      // The first round warms the runtimes up, and is not counted.
      for (let round = 0; round <= rounds; round++) {
        for (const [i, { port }] of servers.entries()) {
          const result = await load(port, clients, lines);
          if (round > 0) results[i].push(result);
        }
      }
      for (const [i, { name, cells }] of servers.entries()) {
        const [perSecond, medianMs, p99Ms] = (["perSecond", "medianMs", "p99Ms"] as const)
          .map((key) => median(results[i].map((result) => result[key])));
        const share = name.endsWith("endpoint") &&
          median(results[i].map((own, round) => own.perSecond / results[i + 1][round].perSecond));
        const rate = lines > 20
          ? `${(perSecond * lines / 1e6).toFixed(2)} million lines/s`
          : `${Math.round(perSecond)}/s`;
        cells.push(
          `${rate}${share ? ` (${Math.round(share * 100)}%)` : ""}; ${medianMs.toFixed(1)}, ${
            p99Ms.toFixed(0)
          } ms`,
        );
      }
    }
  } finally {
    await Promise.all(servers.map(({ running }) => running.kill()));
  }
  return [
    ["", ...cases.map(([clients, lines]) => `${clients} × ${lines} lines`)],
    ...servers.map(({ cells }) => cells),
  ];
}
