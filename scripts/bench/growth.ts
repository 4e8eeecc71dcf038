// Uses of the sink whose time and memory must grow no faster than the use itself.

import process from "node:process";
import { openGeminiSink } from "../../mod.ts";

const lineOf = (i: number): string => `m,host=h${i % 100} v=${i} ${i + 1}`;
const never = (): Promise<never> => new Promise(() => {});

/** Makes `count` sinks that each send one record. */
async function idleSinks(url: string, count: number, more: object): Promise<unknown[]> {
  const sinks = [];
  for (let i = 0; i < count; i++) {
    const sink = openGeminiSink({ url, database: "void", ...more });
    await sink.send(lineOf(i));
    sinks.push(sink);
  }
  return sinks;
}

/** For each use: its usual size, and a function that runs it and gives what the program keeps. */
export const USES: Record<string, [number, (url: string, count: number) => Promise<unknown>]> = {
  "Concurrent calls of `send`": [20_000, async (url, count) => {
    const sink = openGeminiSink({ url, database: "void" });
    await Promise.all(Array.from({ length: count }, (_, i) => sink.send(lineOf(i))));
    return sink;
  }],
  "Calls of `add`, each with a `flush` that is not awaited": [2000, async (url, count) => {
    const sink = openGeminiSink({ url, database: "void", onError: console.error });
    await Promise.all(Array.from({ length: count }, (_, i) => {
      sink.add(lineOf(i));
      return sink.flush();
    }));
    return sink;
  }],
  "Idle sinks": [1000, (url, count) => idleSinks(url, count, {})],
  "Idle sinks with `ordered`": [1000, (url, count) => idleSinks(url, count, { ordered: true })],
  "Dropped sinks that share a `signal`": [1000, async (url, count) => {
    const { signal } = new AbortController();
    await idleSinks(url, count, { signal });
    return signal;
  }],
  "Overflowing adds, behind an `onError` that never returns": [300_000, (url, count) => {
    const sink = openGeminiSink({ url, database: "down", onError: never });
    for (let i = 0; i < count; i++) sink.add(lineOf(i));
    return Promise.resolve(sink);
  }],
  "Overflowing adds, which `onError` adds again": [300_000, (url, count) => {
    const onError = ({ undelivered }): unknown => sink.add(undelivered);
    const sink = openGeminiSink({ url, database: "down", onError });
    for (let i = 0; i < count; i++) sink.add(lineOf(i));
    return Promise.resolve(sink);
  }],
};

/** The heap and the buffers that are alive. It needs `--expose-gc`. */
async function liveBytes(): Promise<number> {
  // Weak references are cleared, and their finalizers run, only between tasks.
  for (let i = 0; i < 3; i++) {
    await new Promise((resolve) => setTimeout(resolve));
    globalThis.gc();
  }
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

const kept: unknown[] = [];

/** The time that a use takes, and the memory that it leaves alive. */
export async function measureUse(url: string, name: string, count: number) {
  const [, run] = USES[name];
  const before = await liveBytes();
  const start = performance.now();
  kept.push(await run(url, count));
  const seconds = (performance.now() - start) / 1000;
  return { seconds, liveMb: (await liveBytes() - before) / 2 ** 20 };
}
