// Four simulated links, and rules that size batches on them. The real engine runs on a test clock,
// with each of its records standing for 250.

import { openGeminiSinkWith } from "../../src/destinations/opengemini/sink.ts";
import { TestClock } from "../support/clock.ts";
import { answer } from "../support/rig.ts";

const SCALE = 250;
const LINE_BYTES = "m v=1 1\n".length;

/** A server takes `fixedMs` for a request, and `perMs` records a millisecond, on each worker. */
export const LINKS = {
  "Fast and local": { seconds: 20, roundTripMs: 1, workers: 2, fixedMs: 4, perMs: () => 400 },
  "Far: 150 ms round trips": {
    seconds: 120,
    roundTripMs: 150,
    workers: 2,
    fixedMs: 4,
    perMs: () => 400,
  },
  "Slows down and fails under load": {
    seconds: 300,
    roundTripMs: 20,
    workers: 2,
    fixedMs: 20,
    perMs: () => 100,
    knee: 12_000,
  },
  "Falls to a tenth, and comes back": {
    seconds: 300,
    roundTripMs: 40,
    workers: 1,
    fixedMs: 20,
    perMs: (seconds) => seconds > 100 && seconds < 200 ? 10 : 100,
    gatewayTimeoutMs: 4000,
  },
};

/** The Flink connector's rule. It flushes one batch at a time. */
export function flinkRule() {
  const initial = 5000 / SCALE;
  let latencies = [];
  let errors = 0;
  const rule = {
    setting: { batchSize: initial, inFlight: 1 },
    written: (_setting, _records, ms) => note(ms),
    failed: () => (errors++, note(0)),
    tooLarge() {},
  };
  function note(ms) {
    if (latencies.push(ms) < 10) return;
    const mean = latencies.reduce((a, b) => a + b) / 10;
    const factor = errors > 0 || mean > 500 ? 0.7 : mean < 300 ? 1.2 : 1;
    const batchSize = Math.max(
      initial,
      Math.min(Math.round(rule.setting.batchSize * factor), initial * 4),
    );
    rule.setting = { batchSize, inFlight: 1 };
    [latencies, errors] = [[], 0];
  }
  return { tuner: rule };
}

/** The fixed settings within the default bounds, for the best to be picked from. */
export const FIXED = [1250, 2500, 5000, 10_000, 20_000].flatMap((size) =>
  [1, 2, 3, 4].map((maxInFlight) => ({ adaptive: false, batchSize: size / SCALE, maxInFlight }))
);

/** Runs a source that never runs dry, and gives the records a second, with 100 samples. */
export async function simulate(link, seed, { tuner, ...options } = {}) {
  const {
    seconds,
    roundTripMs,
    workers,
    fixedMs,
    perMs,
    knee = Infinity,
    gatewayTimeoutMs = Infinity,
  } = link;
  const clock = new TestClock(seed);
  const start = clock.now();
  const freeAt = new Array(workers).fill(0);
  let load = 0;
  async function fetch(url, { body }) {
    if (url.endsWith("/ping")) return answer(204);
    const records = body.length / LINE_BYTES * SCALE;
    const strain = Math.max(1, (load += records) / knee);
    const worker = freeAt.indexOf(Math.min(...freeAt));
    const workMs = (fixedMs + records / perMs((clock.now() - start) / 1000)) * strain ** 2;
    freeAt[worker] = Math.max(freeAt[worker], clock.now()) + workMs * (0.9 + clock.random() / 5);
    const ms = freeAt[worker] - clock.now();
    await clock.sleep(Math.min(ms, gatewayTimeoutMs) + roundTripMs);
    load -= records;
    return answer(ms > gatewayTimeoutMs || clock.random() < (strain - 1) / 4 ? 503 : 204);
  }
  const sink = openGeminiSinkWith({
    database: "db",
    measurement: "m",
    schema: { fields: { v: "float" }, timestamp: "at" },
    compression: "none",
    batchSize: 5000 / SCALE,
    maxBufferedRecords: 120_000 / SCALE,
    maxRetries: 1e6,
    fetch,
    ...options,
  }, { clock, tuner });
  const chunk = new Array(200).fill({ v: 1, at: 1n });
  new ReadableStream({ pull: (controller) => controller.enqueue(chunk) }).pipeTo(sink);
  const samples = [];
  let written = 0;
  while (samples.length < 100) {
    await clock.advance(seconds * 10);
    const { totalPointsWritten, dynamicBatchSize, dynamicInFlight } = sink.metrics();
    const perSecond = (totalPointsWritten - written) * SCALE * 100 / seconds;
    samples.push({ batchSize: dynamicBatchSize * SCALE, inFlight: dynamicInFlight, perSecond });
    written = totalPointsWritten;
  }
  return { perSecond: written * SCALE / seconds, samples };
}

/** The highest throughput of any fixed setting. */
export async function bestFixed(link) {
  let best = 0;
  for (const setting of FIXED) best = Math.max(best, (await simulate(link, 1, setting)).perSecond);
  return best;
}
