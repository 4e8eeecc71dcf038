// What `/metrics` shows.

import { toPrometheus } from "../../delivery/metrics/prometheus.ts";
import type { Route } from "./route.ts";

const TURNED_AWAY = "opengemini_sink_requests_turned_away_total";

/** The metrics of all `routes`. With `isLabelled`, each sample says which route it is of. */
export function routeMetrics(routes: readonly Route[], isLabelled: boolean): string {
  // Prometheus wants the samples of one family together, under one header.
  const families = new Map<string, string>();
  for (const { sink, place, id } of routes) {
    const { database, retentionPolicy = "" } = place;
    const labels = { database, retention_policy: retentionPolicy, checkpoint: id };
    const text = toPrometheus(sink.metrics(), isLabelled ? labels : {});
    for (const family of text.split(/^(?=# TYPE )/m)) {
      const header = family.slice(0, family.indexOf("\n") + 1);
      families.set(header, (families.get(header) ?? header) + family.slice(header.length));
    }
  }
  return [...families.values()].join("");
}

export function turnedAwayMetrics(counts: ReadonlyMap<string, number>): string {
  const samples = [...counts].map(([cause, n]) => `${TURNED_AWAY}{cause="${cause}"} ${n}\n`);
  return `# TYPE ${TURNED_AWAY} counter\n${samples.join("")}`;
}
