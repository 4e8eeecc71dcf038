import { PROBE_INTERVAL_MS } from "../constants.ts";
import { type Context, FINISHING, STOPPING } from "../context.ts";
import type { NodeMetrics } from "../metrics/types.ts";
import type { HttpClient } from "./http.ts";
import type { Setback } from "./verdict.ts";

/**
 * A node is admitted by a ping and then by one trial write, because a node that refuses writes
 * still answers pings. After a failure it waits out a backoff, and is then admitted again.
 */
type State = "unknown" | "pinging" | "trial" | "onTrial" | "up" | "backoff";

/** The health, the backoff and the speed of one server. Only its own methods change it. */
export interface Node {
  readonly client: HttpClient;
  readonly metrics: Readonly<NodeMetrics>;
  readonly state: State;
  /** How many times it has failed since it last worked, and the latest of those failures. */
  readonly failures: number;
  readonly setback?: Setback;
  /** How many waits it has ever had. An answer to a request from before the latest one is old news. */
  readonly waits: number;
  /** When its backoff ends. A try before then is a probe. */
  readonly retryAt: number;
  /** When it is next tried, by a retry or by a probe. */
  readonly nextTryAt: number;
  readonly inFlight: number;
  /** The time that it has spent on requests, going by its average latency. */
  readonly busyMs: number;
  /** A number that is lowest for the node that would finish one more request first. */
  finishesAt(now: number): number;
  /** Ends its wait if that is over by `now`. */
  wake(now: number): void;
  /** Makes the backoff start again from its shortest wait. */
  resetBackoff(): void;
  /** Notes where the node's admission stands. */
  enter(state: "unknown" | "pinging" | "trial"): void;
  /** Notes that a request starts, and returns the function to call when it has ended. */
  beginRequest(): (wasSent: boolean, recordsWritten: number) => number;
  /** Notes that a request from `waits` got an answer from a working server. */
  succeed(waits: number, ms: number, all: readonly Node[]): void;
  /** Notes that a try from `waits` has failed, and returns whether it was only a probe, if it is news. */
  fail(waits: number, setback: Setback): boolean | undefined;
}

export function createNode({ limits, clock, status, emit }: Context, client: HttpClient): Node {
  const metrics = {
    node: client.url,
    up: true,
    requests: 0,
    errors: 0,
    pointsWritten: 0,
    latencyMs: 0,
  };
  let afterBackoff: State;
  /** When it last answered, or last got a request while it had none. */
  let progressAt = 0;
  const node: { -readonly [K in keyof Node]: Node[K] } = {
    client,
    metrics,
    state: "unknown",
    failures: 0,
    waits: 0,
    retryAt: 0,
    nextTryAt: 0,
    inFlight: 0,
    busyMs: 0,
    finishesAt(now) {
      // A node that hangs counts as slow before any answer says so.
      const silence = node.inFlight > 0 ? now - progressAt : 0;
      return node.busyMs + Math.max(metrics.latencyMs, silence) * (node.inFlight + 1);
    },
    wake(now) {
      if (node.state === "backoff" && now >= node.nextTryAt) node.state = afterBackoff;
      if (now >= node.retryAt) node.retryAt = 0;
    },
    resetBackoff() {
      if (node.failures <= 1 || node.setback!.afterMs !== undefined) return;
      node.failures = 1;
      node.retryAt = node.nextTryAt = Math.min(node.nextTryAt, clock.now() + limits.retryDelayMs);
    },
    enter: (state) => node.state = state,
    beginRequest() {
      const startedAt = clock.now();
      const { waits } = node;
      if (node.inFlight++ === 0) progressAt = startedAt;
      if (node.state !== "up") node.state = "onTrial";
      node.busyMs += Math.max(metrics.latencyMs, 1);
      return (wasSent, recordsWritten) => {
        node.inFlight--;
        metrics.requests += +wasSent;
        metrics.pointsWritten += recordsWritten;
        if (node.state === "onTrial" && waits === node.waits) node.state = "trial";
        return (progressAt = clock.now()) - startedAt;
      };
    },
    succeed(waits, ms, all) {
      metrics.latencyMs += (ms - metrics.latencyMs) * (node.state === "up" ? 0.2 : 1);
      if (node.state !== "trial" || waits !== node.waits) return;
      // A node that comes back starts level with the others, or it would get every request.
      const others = all.filter(({ state }) => state === "up");
      if (others.length > 0) node.busyMs = Math.min(...others.map(({ busyMs }) => busyMs));
      node.state = "up";
      node.failures = node.retryAt = 0;
      if (metrics.up) return;
      metrics.up = true;
      emit({ type: "nodeUp", node: client.url });
    },
    fail(waits, setback) {
      metrics.errors++;
      // Requests that were in flight together count as one failure.
      if (waits !== node.waits || status.phase >= STOPPING) return;
      const { afterMs, silent, error } = node.setback = setback;
      const now = clock.now();
      const isProbe = now < node.retryAt && afterMs === undefined;
      const atPing = node.state === "pinging";
      afterBackoff = silent || atPing ? "unknown" : "trial";
      node.state = "backoff";
      node.waits++;
      if (!isProbe) {
        const doubled = limits.retryDelayMs * 2 ** Math.min(node.failures++, 40);
        const delayMs = afterMs === undefined
          ? Math.min(doubled, limits.maxRetryDelayMs) * (1 + clock.random()) / 2
          : Math.max(afterMs, limits.retryDelayMs / 10);
        node.retryAt = now + delayMs;
        metrics.up = false;
        // This reaches the user's code, which cannot change the node before the next microtask.
        emit({ type: "nodeDown", node: client.url, delayMs, error });
      }
      // A node that answers pings can be probed only by a write, which a chosen backoff forbids.
      const probes = afterMs === undefined &&
        (atPing || (limits.hasDefaultBackoff && status.phase < FINISHING));
      node.nextTryAt = Math.min(node.retryAt, probes ? now + PROBE_INTERVAL_MS : Infinity);
      return isProbe;
    },
  };
  return node;
}
