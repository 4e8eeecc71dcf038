import type { Verdict } from "./verdict.ts";
import type { Context } from "../lifecycle.ts";
import type { NodeMetrics } from "../metrics/types.ts";
import type { HttpClient } from "./http.ts";

/**
 * A node is admitted by a ping and then by one trial write, because a node that refuses writes
 * still answers pings. After a failure it waits out a backoff, and is then admitted again.
 */
type State = "unknown" | "pinging" | "trial" | "onTrial" | "up" | "backoff";

/** Identifies one ping or request, so that a late answer is not taken for a recent one. */
export interface Ticket {
  readonly startedAt: number;
  readonly backoffs: number;
}

/** The health, the backoff and the speed of one server. */
export class Node {
  readonly client: HttpClient;
  readonly #context: Context;
  readonly #counts = { up: true, requests: 0, errors: 0, pointsWritten: 0 };
  #state: State = "unknown";
  #afterBackoff: State = "unknown";
  #retryAt = 0;
  /** How many backoffs it has ever had. */
  #backoffs = 0;
  #failures = 0;
  #mayRecover = false;
  #inFlight = 0;
  /** A moving average. */
  #latencyMs = 0;
  /** When it last answered, or last got a request while it had none. */
  #progressAt = 0;
  /** The time that it has spent on requests, going by its average latency. */
  #busyMs = 0;

  constructor(context: Context, client: HttpClient) {
    this.#context = context;
    this.client = client;
  }

  get state(): State {
    return this.#state;
  }

  /** How many times it has failed since it last worked. */
  get failures(): number {
    return this.#failures;
  }

  /** Its latest failure is of a kind that passes. */
  get mayRecover(): boolean {
    return this.#mayRecover;
  }

  /** It has not failed, or has answered a ping since. */
  get isPromising(): boolean {
    return this.#failures === 0 || this.#state === "trial" || this.#state === "onTrial";
  }

  get inFlight(): number {
    return this.#inFlight;
  }

  /** When its backoff ends, or `Infinity` if it is not in one. */
  get nextTryAt(): number {
    return this.#state === "backoff" ? this.#retryAt : Infinity;
  }

  metrics(): NodeMetrics {
    return { node: this.client.url, ...this.#counts, latencyMs: this.#latencyMs };
  }

  /** A number that is lowest for the node that would finish one more request first. */
  finishesAt(now: number): number {
    // A node that hangs counts as slow before any answer says so.
    const silence = this.#inFlight > 0 ? now - this.#progressAt : 0;
    return this.#busyMs + Math.max(this.#latencyMs, silence) * (this.#inFlight + 1);
  }

  /** Ends the backoff if it is over by `now`. */
  endBackoff(now: number): void {
    if (now >= this.nextTryAt) this.#state = this.#afterBackoff;
  }

  resetBackoff(): void {
    const { clock, limits } = this.#context;
    if (this.#failures <= 1) return;
    this.#failures = 1;
    this.#retryAt = Math.min(this.#retryAt, clock.now() + limits.retryDelayMs);
  }

  beginPing(): Ticket {
    this.#state = "pinging";
    return { startedAt: this.#context.clock.now(), backoffs: this.#backoffs };
  }

  pingAnswered(): void {
    if (this.#state === "pinging") this.#state = "trial";
  }

  beginRequest(): Ticket {
    const startedAt = this.#context.clock.now();
    if (this.#inFlight++ === 0) this.#progressAt = startedAt;
    if (this.#state === "trial") this.#state = "onTrial";
    this.#busyMs += Math.max(this.#latencyMs, 1);
    return { startedAt, backoffs: this.#backoffs };
  }

  /** Returns how long the request took. Call `succeed` or `fail` next, if it says either. */
  endRequest({ startedAt, backoffs }: Ticket, wasSent: boolean): number {
    this.#inFlight--;
    if (wasSent) this.#counts.requests++;
    if (this.#state === "onTrial" && backoffs === this.#backoffs) this.#state = "trial";
    this.#progressAt = this.#context.clock.now();
    return this.#progressAt - startedAt;
  }

  countWritten(records: number): void {
    this.#counts.pointsWritten += records;
  }

  /** Notes an answer from a working server. `all` are the nodes that share the load. */
  succeed({ backoffs }: Ticket, ms: number, all: readonly Node[]): void {
    this.#latencyMs += (ms - this.#latencyMs) * (this.#state === "up" ? 0.2 : 1);
    if (this.#state !== "trial" || backoffs !== this.#backoffs) return;
    // A node that comes back starts level with the others, or it would get every request.
    const others = all.filter((node) => node.#state === "up");
    if (others.length > 0) this.#busyMs = Math.min(...others.map((node) => node.#busyMs));
    this.#state = "up";
    this.#failures = 0;
    if (this.#counts.up) return;
    this.#counts.up = true;
    this.#context.emit({ type: "nodeUp", node: this.client.url });
  }

  /** Starts a backoff. Requests that were in flight together count as one failure. */
  fail({ backoffs }: Ticket, verdict: Verdict & { error: Error }): void {
    const { clock, limits, status, emit } = this.#context;
    this.#counts.errors++;
    if (backoffs !== this.#backoffs || status.hasReached("stopping")) return;
    const { afterMs, silent } = verdict.kind === "retry" ? verdict : NO_HINTS;
    const doubled = limits.retryDelayMs * 2 ** Math.min(this.#failures++, 40);
    const delayMs = afterMs === undefined
      ? Math.min(doubled, limits.maxRetryDelayMs) * (1 + clock.random()) / 2
      : Math.max(afterMs, limits.retryDelayMs / 10);
    this.#mayRecover = verdict.kind === "retry";
    this.#afterBackoff = silent || this.#state === "pinging" ? "unknown" : "trial";
    this.#state = "backoff";
    this.#backoffs++;
    this.#counts.up = false;
    this.#retryAt = clock.now() + delayMs;
    emit({ type: "nodeDown", node: this.client.url, delayMs, error: verdict.error });
  }
}

const NO_HINTS = { afterMs: undefined, silent: false };
