// `serve` under load, beside a plain proxy and Telegraf's listener. The database answers in 2 ms.

import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { Agent, request } from "node:http";
import process from "node:process";
import { workspace } from "../../tests/support/command.ts";
import { serving } from "../../tests/support/gateway.ts";
import { eventually } from "../../tests/support/influxql.ts";
import { BINARIES, freePorts, scratch, start } from "../../tests/support/processes.ts";
import { bundle } from "../tools.mjs";
import { draw, print, rateFigures, ratioFigures } from "./report.ts";
import { alternate, type Rates } from "./rounds.ts";
import { COMMANDS, DISCARD_URL, type Host, HOSTS, onEach, ROUNDS } from "./runner.ts";

const SAMPLE = readFileSync("examples/telegraf-host.lp", "utf8").trimEnd().split("\n");
const SECONDS = 1.5;
/** A gateway runs for days, and a runtime takes some thousand requests to compile all of it. */
const WARM_UP_SECONDS = 6;
const CLIENTS = 10;
/** The lines in a request. */
const LARGE = 5000;
const SMALL = 20;

interface Server {
  url: string;
  running: ReturnType<typeof start>;
}

async function post(url: string, body: Uint8Array, agent?: Agent): Promise<number> {
  const options = { method: "POST", agent, headers: { authorization: "Token secret" } };
  const sent = request(`${url}/api/v2/write?bucket=slow`, options).end(body);
  const [response] = await once(sent, "response");
  await once(response.resume(), "end");
  return response.statusCode;
}

/** The lines a second of clients that each wait for their answer. Only a 204 counts. */
async function load(url: string, lines: number, seconds: number): Promise<number> {
  const text = Array.from({ length: lines }, (_, i) => SAMPLE[i % SAMPLE.length]).join("\n");
  const body = new TextEncoder().encode(text);
  const agent = new Agent({ keepAlive: true });
  const startedAt = performance.now();
  let taken = 0;
  await Promise.all(Array.from({ length: CLIENTS }, async () => {
    while (performance.now() < startedAt + seconds * 1000) {
      if (await post(url, body, agent) === 204) taken += lines;
    }
  }));
  agent.destroy();
  return taken / (performance.now() - startedAt) * 1000;
}

/** Starts the command that `commandFor` gives for a port, and waits until it answers. */
async function listening(
  commandFor: (port: number) => string[],
  env = process.env,
): Promise<Server> {
  const [port] = await freePorts(1);
  const [program, ...args] = commandFor(port);
  const server = { url: `http://127.0.0.1:${port}`, running: start(program, args, { env }) };
  await eventually(() => post(server.url, new Uint8Array(0)), program);
  return server;
}

function telegraf(port: number): string[] {
  const path = `${scratch()}/telegraf.conf`;
  writeFileSync(
    path,
    `[agent]
    flush_interval = "100ms"
    metric_batch_size = 5000
    metric_buffer_limit = 1000000
    [[inputs.influxdb_v2_listener]]
    service_address = "127.0.0.1:${port}"
    token = "secret"
    [[outputs.influxdb]]
    urls = ["${DISCARD_URL}"]
    database = "slow"
    skip_database_creation = true`,
  );
  return [BINARIES.telegraf!, "--config", path];
}

async function startServers(host: Host): Promise<Record<string, Server>> {
  const runtime = host.toLowerCase();
  const [proxy] = await bundle(["scripts/bench/proxy.ts"]);
  const serve = (flags: string) =>
    serving(workspace(DISCARD_URL, {}, runtime), flags, { INGEST_TOKEN: "secret" });
  return {
    gzip: await serve("--database slow"),
    plain: await serve("--database slow --compression none"),
    proxy: await listening((port) => [...COMMANDS[host], proxy, `${port}`, DISCARD_URL]),
    ...BINARIES.telegraf && { Telegraf: await listening(telegraf) },
  };
}

/** The rates of `servers` for each of the `sizes` of request. It stops them afterwards. */
async function loadEach(servers: Record<string, Server>, sizes: number[]): Promise<Rates[]> {
  const all = Object.entries(servers);
  const results: Rates[] = [];
  try {
    for (const lines of sizes) {
      for (const [, { url }] of all) await load(url, lines, WARM_UP_SECONDS);
      const contenders = all.map(([name, { url }]) => [name, () => load(url, lines, SECONDS)]);
      results.push(await alternate(Object.fromEntries(contenders), ROUNDS));
    }
    return results;
  } finally {
    await Promise.all(all.map(([, { running }]) => running.kill()));
  }
}

async function compareOn(host: Host) {
  const [large, small] = await loadEach(await startServers(host), [LARGE, SMALL]);
  return { large, small };
}

/** The rates of `builds` of the command, with small requests. */
export async function serveWith(builds: Record<string, string>, host: Host): Promise<Rates> {
  const flags = ["--url", DISCARD_URL, "--database", "slow"];
  const env = { ...process.env, INGEST_TOKEN: "secret" };
  const servers: Record<string, Server> = {};
  for (const [name, path] of Object.entries(builds)) {
    const command = [...COMMANDS[host], path, "serve", ...flags];
    servers[name] = await listening((port) => [...command, "--listen", `${port}`], env);
  }
  const [rates] = await loadEach(servers, [SMALL]);
  return rates;
}

export async function compareEndpoints(): Promise<void> {
  const both = await onEach(HOSTS, compareOn);
  const resultsOf = (size: "large" | "small") =>
    Object.fromEntries(HOSTS.map((host) => [host, both[host][size]]));
  const ours = { "`serve`": "gzip", "`serve --compression none`": "plain" };
  const large = rateFigures("Thousand lines a second, in requests of 5,000", resultsOf("large"), {
    ...ours,
    "Telegraf's listener": "Telegraf",
  });
  print(large);
  draw("gateway", large, 2);
  print(ratioFigures(resultsOf("large"), { "`serve`, over Telegraf": ["gzip", "Telegraf"] }));
  print(rateFigures("Thousand lines a second, in requests of 20", resultsOf("small"), {
    ...ours,
    "A proxy that checks nothing": "proxy",
    "Telegraf's listener": "Telegraf",
  }));
  print(ratioFigures(resultsOf("small"), {
    "`serve`, over the proxy": ["gzip", "proxy"],
    "`serve --compression none`, over the proxy": ["plain", "proxy"],
  }));
}
