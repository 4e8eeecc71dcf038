import type { Clock } from "../../../base/async/clock.ts";
import type { Callbacks } from "../../callbacks.ts";
import type { Limits } from "../../limits.ts";
import type { NodeMetrics } from "../../metrics/types.ts";
import type { Status } from "../../status.ts";
import type { HttpClient } from "../http/client.ts";
import { isSetback, type Setback, type Verdict, wasTried, WRITTEN } from "../verdict.ts";
import { Patience } from "./patience.ts";

/** During a longer backoff, a node is probed this often, so that writing resumes soon after it is back. */
const PROBE_INTERVAL_MS = 2000;
/** How much the latest answer counts in the average latency. */
const LATENCY_WEIGHT = 0.2;

/**
 * A node is admitted by a ping and then by one trial write, because a node that refuses writes
 * still answers pings. After a failure it waits out a backoff, and is then admitted again.
 */
type State = "needsPing" | "pinging" | "needsTrial" | "onTrial" | "up" | "backoff";

/**
 * What a failed try counts as. A "counted" one uses up a retry. A "probe" came before the backoff had
 * ended, and so does not. A "repeat" started no backoff, as when it failed together with another.
 */
export type FailureKind = "counted" | "probe" | "repeat";

/** A ping or a request that is under way. */
export interface Try {
  readonly startedAt: number;
  /** How many backoffs the node had had. An answer from before the latest one is old news. */
  readonly backoffs: number;
}

/** What a node works with. */
export interface NodeParts {
  readonly limits: Limits;
  readonly clock: Clock;
  readonly status: Status;
  readonly callbacks: Pick<Callbacks, "emit">;
}

/** The health, the backoff and the speed of one server. */
export class Node {
  readonly client: HttpClient;
  readonly patience = new Patience();
  readonly #parts: NodeParts;
  readonly #metrics: NodeMetrics;
  #state: State = "needsPing";
  #stateAfterBackoff: State = "needsPing";
  /** How many times it has failed since it last worked. */
  #failures = 0;
  #setback: Setback | undefined;
  #backoffs = 0;
  /** When its backoff ends. A try before then is a probe. */
  #retryAt = 0;
  #nextTryAt = 0;
  #inFlight = 0;
  #busyMs = 0;
  /** When it last answered, or last got a request while it had none. */
  #progressAt = 0;

  constructor(client: HttpClient, parts: NodeParts) {
    this.client = client;
    this.#parts = parts;
    const counters = { requests: 0, errors: 0, pointsWritten: 0, latencyMs: 0 };
    this.#metrics = { node: client.url, up: true, ...counters };
  }

  get state(): State {
    return this.#state;
  }

  /** Its latest failure, unless it has worked since. */
  get setback(): Setback | undefined {
    return this.#failures > 0 ? this.#setback : undefined;
  }

  /** When its backoff ends. */
  get retryAt(): number {
    return this.#retryAt;
  }

  /** When it is next tried, by a retry or by a probe, if it is in a backoff. */
  get nextTryAt(): number {
    return this.#state === "backoff" ? this.#nextTryAt : Infinity;
  }

  /** The time that it has spent on requests, going by its average latency. */
  get busyMs(): number {
    return this.#busyMs;
  }

  /** A probe must not take longer than the time between probes. */
  get pingTimeoutMs(): number {
    const { connectionTimeoutMs } = this.#parts.limits;
    return Math.min(connectionTimeoutMs, this.#retryAt > 0 ? PROBE_INTERVAL_MS : Infinity);
  }

  metrics(): NodeMetrics {
    return { ...this.#metrics };
  }

  /** A number that is lowest for the node that would finish one more request first. */
  finishesAt(now: number): number {
    // A node that hangs counts as slow before any answer says so.
    const silenceMs = this.#inFlight > 0 ? now - this.#progressAt : 0;
    return this.#busyMs + Math.max(this.#metrics.latencyMs, silenceMs) * (this.#inFlight + 1);
  }

  /** Ends its backoff if that is over by `now`. */
  wake(now: number): void {
    if (now >= this.nextTryAt) this.#state = this.#stateAfterBackoff;
    if (now >= this.#retryAt) this.#retryAt = 0;
  }

  /** Makes the backoff start again from its shortest wait, unless the server has asked for it. */
  resetBackoff(): void {
    if (this.#failures <= 1 || this.#setback?.afterMs !== undefined) return;
    const { clock, limits } = this.#parts;
    this.#failures = 1;
    this.#nextTryAt = Math.min(this.#nextTryAt, clock.now() + limits.retryDelayMs);
    this.#retryAt = this.#nextTryAt;
  }

  skipPing(): void {
    this.#state = "needsTrial";
  }

  beginPing(): Try {
    this.#state = "pinging";
    return { startedAt: this.#parts.clock.now(), backoffs: this.#backoffs };
  }

  /** Notes what came of a ping. One that was cancelled says nothing, so the next task pings again. */
  endPing(ping: Try, verdict: Verdict): FailureKind | undefined {
    if (isSetback(verdict)) return this.#fail(ping, verdict);
    this.#state = verdict === WRITTEN ? "needsTrial" : "needsPing";
    return undefined;
  }

  beginRequest(): Try {
    const startedAt = this.#parts.clock.now();
    if (this.#inFlight === 0) this.#progressAt = startedAt;
    this.#inFlight++;
    if (this.#state !== "up") this.#state = "onTrial";
    this.#busyMs += Math.max(this.#metrics.latencyMs, 1);
    return { startedAt, backoffs: this.#backoffs };
  }

  /** Notes what came of a request for `records`. A node that comes back gets `levelBusyMs`. */
  endRequest(
    request: Try,
    { verdict, records, levelBusyMs }: { verdict: Verdict; records: number; levelBusyMs?: number },
  ): FailureKind | undefined {
    this.#inFlight--;
    this.#progressAt = this.#parts.clock.now();
    const wasTrial = request.backoffs === this.#backoffs &&
      (this.#state === "onTrial" || this.#state === "needsTrial");
    if (wasTrial) this.#state = "needsTrial";
    if (!wasTried(verdict)) return undefined;
    this.#metrics.requests++;
    // Refused credentials are no fault of the node.
    if (isSetback(verdict)) return verdict.isDenied ? "repeat" : this.#fail(request, verdict);
    if (verdict.kind === "tooSlow") {
      this.patience.excused(this.#progressAt);
      return undefined;
    }
    this.patience.answered();
    if (verdict.kind === "written") this.#metrics.pointsWritten += records;
    const weight = this.#state === "up" ? LATENCY_WEIGHT : 1;
    const ms = this.#progressAt - request.startedAt;
    this.#metrics.latencyMs += (ms - this.#metrics.latencyMs) * weight;
    if (wasTrial) this.#admit(levelBusyMs ?? this.#busyMs);
    return undefined;
  }

  #admit(busyMs: number): void {
    this.#state = "up";
    this.#busyMs = busyMs;
    this.#failures = 0;
    this.#retryAt = 0;
    if (this.#metrics.up) return;
    this.#metrics.up = true;
    this.#parts.callbacks.emit({ type: "nodeUp", node: this.client.url });
  }

  #fail({ backoffs }: Try, setback: Setback): FailureKind {
    const { limits, clock, status } = this.#parts;
    this.#metrics.errors++;
    // Requests that were in flight together count as one failure.
    if (backoffs !== this.#backoffs || status.isStopping) return "repeat";
    const now = clock.now();
    const wasPing = this.#state === "pinging";
    const hasAskedToWait = setback.afterMs !== undefined;
    const isProbe = now < this.#retryAt && !hasAskedToWait;
    this.#setback = setback;
    this.#stateAfterBackoff = setback.isSilent || wasPing ? "needsPing" : "needsTrial";
    this.#state = "backoff";
    this.#backoffs++;
    if (!isProbe) this.#startBackoff(now, setback);
    // A node that answers pings can be probed only by a write, which a chosen backoff forbids.
    const mayProbe = wasPing || (limits.hasDefaultBackoff && !status.isFinishing);
    const probeAt = mayProbe && !hasAskedToWait ? now + PROBE_INTERVAL_MS : Infinity;
    this.#nextTryAt = Math.min(this.#retryAt, probeAt);
    return isProbe ? "probe" : "counted";
  }

  /** The wait doubles with each failure, and jitter takes up to half off. `Retry-After` wins. */
  #startBackoff(now: number, { afterMs, error }: Setback): void {
    const { limits, clock, callbacks } = this.#parts;
    const doubledMs = limits.retryDelayMs * 2 ** Math.min(this.#failures, 40);
    const delayMs = afterMs === undefined
      ? Math.min(doubledMs, limits.maxRetryDelayMs) * (1 + clock.random()) / 2
      : Math.max(afterMs, limits.retryDelayMs / 10);
    this.#failures++;
    this.#retryAt = now + delayMs;
    this.#metrics.up = false;
    // This reaches the user's code, which cannot change the node before the next microtask.
    callbacks.emit({ type: "nodeDown", node: this.client.url, delayMs, error });
  }
}
