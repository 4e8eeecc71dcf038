// How many samples a second `serve` takes as remote write and as OTLP, beside the same rows as lines.

import { RUNTIMES, workspace } from "../../tests/support/command.ts";
import { serving } from "../../tests/support/gateway.ts";
import {
  attributes,
  encode,
  exportRequest,
  PROTOBUF,
  REMOTE_WRITE_HEADERS,
  remoteWrite,
  series,
} from "../../tests/support/protocols.ts";
import { median } from "./report.ts";

/** The size of Prometheus's batches. */
const SAMPLES = 2000;
const CLIENTS = 4;
const SECONDS = 1.5;
const MS = 1_700_000_000_000;

/** Twenty metrics of 100 series, with four labels each. */
const ROWS = Array.from({ length: SAMPLES }, (_, i) => ({
  name: `node_metric_${Math.floor(i / 100)}_total`,
  labels: { cpu: `${i % 10}`, instance: `host-${i % 100}:9100`, job: "node", mode: "idle" },
  value: i * 1.25,
}));

const OTLP = exportRequest(
  Array.from({ length: SAMPLES / 100 }, (_, i) => ({
    name: ROWS[i * 100].name,
    sum: {
      dataPoints: ROWS.slice(i * 100, (i + 1) * 100).map(({ labels, value }) => ({
        attributes: attributes(labels),
        startTimeUnixNano: `${MS}000000`,
        timeUnixNano: `${MS}000000`,
        asDouble: value,
      })),
    },
  })),
  { resource: { "service.name": "shop" } },
);

const LINES = ROWS.map(({ name, labels, value }) => {
  const tags = Object.entries(labels).map((pair) => pair.join("="));
  return `${name},__name__=${name},${tags} value=${value} ${MS}000000`;
});

const REQUESTS = {
  "Line protocol": { path: "/write", headers: {}, body: LINES.join("\n") },
  "Remote write": {
    path: "/api/v1/write",
    headers: REMOTE_WRITE_HEADERS,
    body: remoteWrite(
      ROWS.map(({ name, labels, value }) => series({ __name__: name, ...labels }, [[value, MS]])),
    ),
  },
  "OTLP, protobuf": { path: "/v1/metrics", headers: PROTOBUF, body: encode("ExportRequest", OTLP) },
  "OTLP, JSON": {
    path: "/v1/metrics",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(OTLP),
  },
};

async function samplesPerSecond(url: string, { path, ...init }): Promise<number> {
  const startedAt = performance.now();
  let samples = 0;
  await Promise.all(Array.from({ length: CLIENTS }, async () => {
    while (performance.now() < startedAt + SECONDS * 1000) {
      const response = await fetch(url + path, { method: "POST", ...init });
      const text = await response.text();
      if (!response.ok || text.length > 2) throw new Error(`${response.status}: ${text}`);
      samples += SAMPLES;
    }
  }));
  return samples / (performance.now() - startedAt) * 1000;
}

/** Gives the rows of a table. `url` is the discarding server. */
export async function compareProtocols(url: string, rounds: number): Promise<string[][]> {
  const table = [["", ...Object.keys(REQUESTS)]];
  for (const runtime of RUNTIMES) {
    const flags = "--database void --no-auth --compression none";
    const gateway = await serving(workspace(url, {}, runtime), flags);
    const rates = Object.values(REQUESTS).map((): number[] => []);
    // The first round warms the runtime up, and is not counted.
    for (let round = 0; round <= rounds; round++) {
      for (const [i, request] of Object.values(REQUESTS).entries()) {
        const rate = await samplesPerSecond(gateway.url, request);
        if (round > 0) rates[i].push(rate);
      }
    }
    await gateway.running.kill();
    const name = runtime[0].toUpperCase() + runtime.slice(1);
    table.push([name, ...rates.map((own) => (median(own) / 1000).toFixed(0))]);
  }
  return table;
}
