// The parts that measure the library against real servers, which share the machine with it.

import { BINARIES, startClickHouse, startOpenGemini } from "../../tests/support/processes.ts";
import { draw, print, rateFigures, ratioFigures } from "./report.ts";
import { HOSTS, measure, onEach, RECORDS, ROUNDS } from "./runner.ts";

/** Runs a task on Deno, with a new openGemini. Its speed varies much from one round to the next. */
async function onOpenGemini(task: string, more: object) {
  const { url, stop } = await startOpenGemini();
  const plan = { url, real: true, rounds: ROUNDS * 2, ...more };
  return { Deno: await measure("Deno", task, plan).finally(stop) };
}

export async function server(): Promise<void> {
  if (!BINARIES.openGemini) return console.log("\nSkipped: set OPENGEMINI_BIN.");
  const labels = {
    "The sink, without compression": "arrays",
    "The same, with `adaptive: false`": "fixed",
    "The sink, with its default gzip": "gzip",
    "The fastest other client, without compression": "peer:",
    "Bodies that were made in advance": "made in advance",
  };
  const results = await onOpenGemini("compare", { only: Object.values(labels) });
  const figures = rateFigures("Thousand records a second, into openGemini", results, labels);
  print(figures);
  draw("server", figures, 3);
  print(ratioFigures(results, {
    "The sink, over the fastest other client": ["arrays", "peer:"],
    "The sink, over bodies that were made in advance": ["arrays", "made in advance"],
    "Adaptive sizing, over fixed": ["arrays", "fixed"],
    "The default gzip, over no compression": ["gzip", "arrays"],
  }));
}

export async function layout(): Promise<void> {
  if (!BINARIES.openGemini) return console.log("\nSkipped: set OPENGEMINI_BIN.");
  print(ratioFigures(await onOpenGemini("layout", { count: RECORDS / 2 }), {
    "Bodies made in advance, with sorted fields": ["sorted", "as given"],
    "The same, and grouped by measurement": ["grouped", "as given"],
    "The sink": ["sink", "as given"],
    "The sink, given records that are grouped by measurement": ["grouped sink", "as given"],
  }));
}

export async function clickhouse(): Promise<void> {
  if (!BINARIES.clickHouse) return console.log("\nSkipped: install clickhouse-server.");
  const { url, stop } = await startClickHouse();
  const plan = { url, count: RECORDS * 2 };
  const results = await onEach(HOSTS, (host) => measure(host, "clickHouse", plan)).finally(stop);
  const labels = { "`clickHouseSink`": "sink", "`@clickhouse/client`": "client" };
  print(rateFigures("Thousand rows a second", results, labels));
}
