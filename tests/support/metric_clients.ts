// Real Prometheus, and OpenTelemetry's SDK.

import { OTLPMetricExporter as JsonExporter } from "@opentelemetry/exporter-metrics-otlp-http";
import { OTLPMetricExporter as ProtobufExporter } from "@opentelemetry/exporter-metrics-otlp-proto";
import { MeterProvider, PeriodicExportingMetricReader } from "@opentelemetry/sdk-metrics";
import { writeFileSync } from "node:fs";
import { serve } from "./http.ts";
import { BINARIES, freePorts, scratch, start } from "./processes.ts";

export const EXPORTERS = { json: JsonExporter, protobuf: ProtobufExporter };

/** An SDK that exports at each `flush`. `failures` has the errors of its exports. */
export function startSdk(Exporter, options) {
  const exporter = new Exporter({ headers: { authorization: "Bearer s3cret" }, ...options });
  const failures = [];
  const send = exporter.export.bind(exporter);
  exporter.export = (metrics, done) =>
    send(metrics, (result) => (result.error && failures.push(result.error), done(result)));
  const reader = new PeriodicExportingMetricReader({ exporter, exportIntervalMillis: 1e9 });
  const provider = new MeterProvider({ readers: [reader] });
  return { provider, failures, flush: () => provider.forceFlush() };
}

/** Prometheus, which scrapes a few metrics five times a second, and writes them to each of `urls`. */
export async function startPrometheus(urls) {
  let scrapes = 0;
  const target = await serve(() =>
    new Response(`jobs_total{queue="a b,c"} ${++scrapes}\nodd NaN\ntiny 1.4e-7\n`)
  );
  const folder = scratch();
  const config = {
    global: { scrape_interval: "200ms" },
    scrape_configs: [{ job_name: "j", static_configs: [{ targets: [new URL(target.url).host] }] }],
    remote_write: urls.map((url) => ({
      url,
      authorization: { credentials: "s3cret" },
      queue_config: { batch_send_deadline: "200ms" },
      metadata_config: { send_interval: "1s" },
    })),
  };
  writeFileSync(`${folder}/prometheus.yml`, JSON.stringify(config));
  const [port] = await freePorts(1);
  const running = start(BINARIES.prometheus, [
    `--config.file=${folder}/prometheus.yml`,
    `--storage.tsdb.path=${folder}/data`,
    `--web.listen-address=127.0.0.1:${port}`,
  ]);
  return { running, stop: () => running.kill().finally(target.stop) };
}
