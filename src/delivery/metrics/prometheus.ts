import { show } from "../../base/messages.ts";
import type { Histogram, SinkMetrics } from "./types.ts";

const GAUGE = /^(points(Pending|Held|PerSecond)|current|dynamic|last|up|latency)/;
/** Names whose values are milliseconds, which Prometheus wants as seconds. */
const IN_MS = /Latency$|WriteTime$|^timeIn|Ms$/;

type Labels = Readonly<Record<string, string>>;

/**
 * A snapshot in Prometheus's text format. `labels` go on every sample.
 *
 * @throws {TypeError} For a label whose name Prometheus does not take, or that the samples use.
 *
 * @example
 * ```ts
 * import { openGeminiSink, toPrometheus } from "opengemini-sink";
 *
 * const sink = openGeminiSink({ database: "plant" });
 * console.log(toPrometheus(sink.metrics(), { sink: "plant" }));
 * ```
 */
export function toPrometheus(
  metrics: SinkMetrics,
  labels: Readonly<Record<string, string>> = {},
): string {
  for (const name of Object.keys(labels)) {
    if (!/^(?!__|(le|node|cause)$)[a-z_]\w*$/i.test(name)) {
      throw new TypeError(
        `Cannot name a label ${show(name)}: use letters, digits and "_", ` +
          'and not "le", "node" or "cause"',
      );
    }
  }
  let text = "";
  function sample(name: string, value: number, own: Labels = {}): void {
    const pairs = Object.entries({ ...labels, ...own }).map(([key, v]) =>
      `${key}="${String(v).replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`
    );
    text += `${name}${pairs.length > 0 ? `{${pairs}}` : ""} ${value}\n`;
  }
  /** Starts a family, and gives its name and what to divide its values by. */
  function family(key: string, type: string, prefix = ""): [string, number] {
    const words = key.replace(/^total|Ms$/, "").replace(/\B[A-Z]/g, "_$&");
    const total = type === "counter" ? "_total" : "";
    const suffix = IN_MS.test(key) ? "_seconds" : total;
    const name = `opengemini_sink_${prefix}${words.toLowerCase()}${suffix}`;
    text += `# TYPE ${name} ${type}\n`;
    return [name, IN_MS.test(key) ? 1000 : 1];
  }
  function numbers(key: string, values: [number, Labels][], prefix?: string): void {
    const [name, unit] = family(key, GAUGE.test(key) ? "gauge" : "counter", prefix);
    for (const [value, own] of values) sample(name, value / unit, own);
  }
  const { flushes, rejections = {}, nodes, ...rest } = metrics;
  for (const [key, value] of Object.entries<number | Histogram>(rest)) {
    if (typeof value === "number") {
      numbers(key, [[value, {}]]);
      continue;
    }
    const [name, unit] = family(key, "histogram");
    for (const { le, count } of value.buckets) {
      sample(`${name}_bucket`, count, { le: `${le / unit}` });
    }
    sample(`${name}_bucket`, value.count, { le: "+Inf" });
    sample(`${name}_sum`, value.sum / unit);
    sample(`${name}_count`, value.count);
  }
  numbers("flushes", Object.entries(flushes).map(([cause, n]) => [n, { cause }]));
  numbers("rejections", Object.entries<number>(rejections).map(([code, n]) => [n, { code }]));
  for (const key of ["up", "requests", "errors", "pointsWritten", "latencyMs"] as const) {
    numbers(key, nodes.map((n) => [Number(n[key]), { node: n.node }]), "node_");
  }
  return text;
}
