// What the parts of the benchmark share: a server that discards, and a way to measure on each runtime.

import process from "node:process";
import { eventually } from "../../tests/support/influxql.ts";
import { start } from "../../tests/support/processes.ts";
import { startWorker } from "../../tests/support/workerd.ts";
import { bundle } from "../tools.mjs";

/** How each runtime runs a bundle. */
export const COMMANDS = {
  Deno: ["deno", "run", "-A", "--no-config", "--node-modules-dir=manual"],
  Bun: ["bun"],
  Node: ["node"],
};

export type Host = keyof typeof COMMANDS;
export type Runtime = Host | "workerd";

export const HOSTS = Object.keys(COMMANDS) as Host[];
export const RECORDS = Number(process.env.RECORDS ?? 200_000);
export const ROUNDS = Number(process.env.ROUNDS ?? 5);

const [onHost] = await bundle(["scripts/bench/on_host.ts"]);
const discarding = start("node", await bundle(["scripts/bench/discard.ts"]));

export const DISCARD_URL: string = await eventually(
  () => discarding.output.trim(),
  "the discarding server",
);

export function stopDiscarding(): Promise<unknown> {
  return discarding.kill();
}

/** Runs a task of on_host.ts in a process of its own. workerd has only the task "compare". */
export async function measure(runtime: Runtime, task: string, more: object, flags: string[] = []) {
  const plan = JSON.stringify({ url: DISCARD_URL, count: RECORDS, rounds: ROUNDS, ...more });
  if (runtime === "workerd") {
    const worker = await startWorker("scripts/bench/on_workerd.ts");
    const answer = fetch(worker.url, { method: "POST", body: plan });
    return await answer.then((response) => response.json()).finally(worker.stop);
  }
  const [command, ...args] = COMMANDS[runtime];
  const running = start(command, [...args, ...flags, onHost, task, plan]);
  if (await running.exited !== 0) throw new Error(running.output);
  return JSON.parse(running.output.trim().split("\n").at(-1)!);
}

/** The result of `task` on each of `runtimes`, one after another. */
export async function onEach<R extends string, T>(
  runtimes: readonly R[],
  task: (runtime: R) => Promise<T>,
): Promise<Record<string, T>> {
  const results: Record<string, T> = {};
  for (const runtime of runtimes) results[runtime] = await task(runtime);
  return results;
}
