// How many samples a second `serve` takes as remote write and as OTLP, beside the same rows as lines.

import { workspace } from "../../tests/support/command.ts";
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
import { draw, print, rateFigures } from "./report.ts";
import { alternate, type Rates } from "./rounds.ts";
import { DISCARD_URL, type Host, HOSTS, onEach, ROUNDS } from "./runner.ts";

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
  "OTLP as protobuf": {
    path: "/v1/metrics",
    headers: PROTOBUF,
    body: encode("ExportRequest", OTLP),
  },
  "OTLP as JSON": {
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

async function compareOn(host: Host): Promise<Rates> {
  const flags = "--database void --no-auth --compression none";
  const { url, running } = await serving(workspace(DISCARD_URL, {}, host.toLowerCase()), flags);
  const contenders = Object.entries(REQUESTS)
    .map(([name, request]) => [name, () => samplesPerSecond(url, request)]);
  return await alternate(Object.fromEntries(contenders), Math.ceil(ROUNDS / 2)).finally(
    running.kill,
  );
}

export async function compareProtocols(): Promise<void> {
  const labels = Object.fromEntries(Object.keys(REQUESTS).map((name) => [name, name]));
  const figures = rateFigures("Thousand samples a second", await onEach(HOSTS, compareOn), labels);
  print(figures);
  draw("protocols", figures, figures.rows.length);
}
