import type { Clock } from "../../base/async/clock.ts";
import { BacklogAge, flowBetween, History, sampleOf } from "./history.ts";
import type { RouteView, View } from "./page/view.ts";
import { nameOf } from "./places.ts";
import type { Refusals } from "./refusals.ts";
import type { Route } from "./route.ts";
import type { Routes } from "./routes.ts";
import type { TurnedAway } from "./turned_away.ts";

/** What the monitor looks at. */
export interface MonitorParts {
  readonly clock: Clock;
  readonly routes: Routes;
  readonly refusals: Refusals;
  readonly turnedAway: TurnedAway;
}

const MINUTE_MS = 60_000;

/** Samples the gateway, and gives what the status page shows. */
export class Monitor {
  readonly #parts: MonitorParts;
  readonly #history = new History();
  readonly #ages = new Map<Route, BacklogAge>();

  /** The first sample is taken at once, so that records of an earlier run do not count as arriving. */
  constructor(parts: MonitorParts) {
    this.#parts = parts;
    this.sample();
  }

  sample(): void {
    const { clock, routes } = this.#parts;
    const now = clock.now();
    const all = routes.all.map((route) => {
      const metrics = route.sink.metrics();
      if (!this.#ages.has(route)) this.#ages.set(route, new BacklogAge());
      this.#ages.get(route)!.sample(now, metrics);
      return metrics;
    });
    this.#history.add(sampleOf(now, all));
  }

  view(): View {
    const { clock, routes, refusals, turnedAway } = this.#parts;
    const now = clock.now();
    const { samples } = this.#history;
    const latest = sampleOf(now, routes.all.map(({ sink }) => sink.metrics()));
    const minuteAgo = samples.find(({ at }) => at >= now - MINUTE_MS) ?? latest;
    return {
      now,
      samples,
      lastMinute: flowBetween(minuteAgo, latest),
      routes: routes.all.map((route) => this.#viewOf(route)),
      refusals: refusals.recent.latest,
      refusedPath: refusals.file?.path,
      turnedAway: turnedAway.recent.latest,
    };
  }

  #viewOf(route: Route): RouteView {
    const { clock } = this.#parts;
    const metrics = route.sink.metrics();
    const { failure } = route;
    const sinceWriteMs = clock.wallTime() - metrics.lastSuccessfulWriteTime;
    const isFailing = failure !== undefined && clock.now() - failure.at < sinceWriteMs;
    return {
      name: nameOf(route.place),
      written: metrics.totalPointsWritten,
      refused: metrics.pointsRejected,
      backlog: metrics.pointsHeld + metrics.pointsPending,
      oldestAt: this.#ages.get(route)?.oldestAt,
      failure: isFailing ? failure : undefined,
      nodes: metrics.nodes.map(({ node, up, requests }) => ({
        url: node,
        state: !up ? "down" : requests > 0 ? "up" : "unused",
        lastError: route.lastErrorOf(node),
      })),
    };
  }
}
