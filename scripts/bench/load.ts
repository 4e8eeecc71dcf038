// The endpoint's requests a second and latency, under clients that each post Telegraf's batches.

import { readFileSync } from "node:fs";
import process from "node:process";
import { eventually } from "../../tests/support/influxql.ts";
import { freePorts, start } from "../../tests/support/processes.ts";
import { inParallel } from "./records.ts";

export const CLIENTS = 100;
export const LINES = 20;

/** Runs the endpoint example with `command`, before the discarding server at `url`. */
export async function loadEndpoint(
  command: string[],
  url: string,
  requests: number,
): Promise<{ perSecond: number; p99Ms: number }> {
  const [port] = await freePorts(1);
  const args = [
    ...command.slice(1),
    "examples/endpoint.ts",
    "--port",
    `${port}`,
    "--url",
    url,
    "--database",
    "void",
  ];
  const endpoint = start(command[0], args, { env: { ...process.env, INGEST_TOKEN: "secret" } });
  await eventually(() => endpoint.output.includes("Listening"), "the endpoint");
  const body = readFileSync("examples/telegraf-host.lp", "utf8").split("\n", LINES).join("\n");
  const latencies: number[] = [];
  const startedAt = performance.now();
  await inParallel(new Array(requests).fill(body), CLIENTS, async () => {
    const sentAt = performance.now();
    const { status } = await fetch(`http://127.0.0.1:${port}/write?p=secret`, {
      method: "POST",
      body,
    });
    if (status !== 204) throw new Error(`The endpoint answered ${status}`);
    latencies.push(performance.now() - sentAt);
  }).finally(endpoint.kill);
  const perSecond = requests / (performance.now() - startedAt) * 1000;
  return { perSecond, p99Ms: latencies.sort((a, b) => a - b)[Math.floor(requests * 0.99)] };
}
