import { type Clock, Timer } from "../../base/clock.ts";
import type { Verdict } from "../destination.ts";
import type { SinkEvent } from "../events.ts";
import { type HttpClient, NoAnswer } from "./http.ts";
import type { Limits } from "../limits.ts";
import type { NodeMetrics } from "../metrics/meter.ts";

/** What came of one try. */
export interface Attempt {
  verdict: Verdict;
  node: NodeMetrics;
  /** How long it took; undefined if it failed at the ping. */
  ms?: number;
}

type Action = (client: HttpClient) => Promise<Verdict>;

interface Waiter {
  /** Lower goes first. */
  order: number;
  action: Action;
  resolve: (attempt: Attempt | undefined) => void;
}

/**
 * A node is admitted by a ping and then by one write alone, since a node that
 * refuses writes still answers pings. A failure sends it to rest, and back.
 */
type State = "unknown" | "pinging" | "trial" | "up" | "resting";

interface Node {
  readonly client: HttpClient;
  readonly metrics: NodeMetrics;
  readonly rest: Timer;
  state: State;
  afterRest: State;
  /** How often it has been sent to rest; and how often since it last worked. */
  rests: number;
  failures: number;
  /** Its latest failure is of a kind that passes. */
  passing: boolean;
  /** The write that may admit it is under way. */
  onTrial: boolean;
  inFlight: number;
  /** When it last answered, or last got a request while it had none. */
  progressAt: number;
  /** The time that it has spent on requests, by its average. */
  share: number;
}

/** Spreads requests over nodes, and keeps the one backoff that each has. */
export class NodePool {
  readonly #nodes: Node[];
  readonly #pingPath: string;
  readonly #limits: Limits;
  readonly #clock: Clock;
  readonly #emit: (event: SinkEvent) => void;
  /** Runs after credentials are refused. No node is tried meanwhile. */
  readonly #lockout: Timer;
  #waiters: Waiter[] = [];
  /** Until credentials have been accepted, one request goes at a time. */
  #trusted = false;
  #shut = false;

  constructor(
    clients: readonly HttpClient[],
    pingPath: string,
    context: { limits: Limits; clock: Clock; emit: (event: SinkEvent) => void },
  ) {
    this.#pingPath = pingPath;
    this.#limits = context.limits;
    this.#clock = context.clock;
    this.#emit = context.emit;
    this.#lockout = new Timer(this.#clock, () => this.#assign());
    this.#nodes = clients.map((client) => {
      const counts = { requests: 0, errors: 0, pointsWritten: 0, latencyMs: 0 };
      const node: Node = {
        client,
        metrics: { node: client.url, up: true, ...counts },
        rest: new Timer(this.#clock, () => {
          node.state = node.afterRest;
          this.#assign();
        }),
        state: "unknown",
        afterRest: "unknown",
        rests: 0,
        failures: 0,
        passing: false,
        onTrial: false,
        inFlight: 0,
        progressAt: 0,
        share: 0,
      };
      return node;
    });
  }

  get size(): number {
    return this.#nodes.length;
  }

  /** Every node has failed, one at least in a way that passes, and none has worked since. */
  get outage(): boolean {
    return this.#nodes.every((node) => node.failures > 0) &&
      this.#nodes.some((node) => node.passing);
  }

  metrics(): NodeMetrics[] {
    return this.#nodes.map(({ metrics }) => ({ ...metrics }));
  }

  /** Runs `action` once, when a node is free. Gives nothing after `shut`. */
  attempt(order: number, action: Action): Promise<Attempt | undefined> {
    if (this.#shut) return Promise.resolve(undefined);
    return new Promise((resolve) => {
      this.#waiters.push({ order, action, resolve });
      this.#waiters.sort((a, b) => a.order - b.order);
      this.#assign();
    });
  }

  /** Starts the backoff again, so that the last few tries come soon. */
  hurry(): void {
    for (const node of this.#nodes) {
      if (node.failures <= 1) continue;
      node.failures = 1;
      if (!node.rest.isSet) continue;
      node.rest.clear();
      node.rest.set(this.#limits.retryDelayMs);
    }
  }

  /** Starts nothing more, and leaves no timer. */
  shut(): void {
    this.#shut = true;
    this.#lockout.clear();
    for (const node of this.#nodes) node.rest.clear();
    for (const { resolve } of this.#waiters.splice(0)) resolve(undefined);
  }

  #assign(): void {
    while (this.#waiters.length > 0 && !this.#lockout.isSet) {
      for (const node of this.#nodes) {
        if (node.state === "unknown") this.#ping(node);
      }
      if (!this.#trusted && this.#nodes.some((n) => n.inFlight > 0)) return;
      const node = this.#choose();
      if (!node) return;
      this.#run(node, this.#waiters.shift()!);
    }
  }

  /** The node that would finish first, so that shares follow speed. */
  #choose(): Node | undefined {
    const now = this.#clock.now();
    let best: Node | undefined;
    let least = Infinity;
    for (const node of this.#nodes) {
      if (node.state === "trial" && !node.onTrial) return node;
      if (node.state !== "up") continue;
      // A node that hangs is slow before any answer says so.
      const silence = node.inFlight > 0 ? now - node.progressAt : 0;
      const latency = Math.max(node.metrics.latencyMs, silence);
      const finish = node.share + latency * (node.inFlight + 1);
      if (finish < least) [best, least] = [node, finish];
    }
    return best;
  }

  async #ping(node: Node): Promise<void> {
    node.state = "pinging";
    const verdict = await this.#ask(node, async (client) => {
      const answer = await client.ping(this.#pingPath);
      // A proxy may not route the ping; only these say that nothing is behind it.
      const absent = answer.status >= 502 && answer.status <= 504;
      return absent ? client.retry(answer) : { kind: "written" };
    });
    if (verdict.kind === "retry" || verdict.kind === "fatal") {
      this.#fail(node, verdict, node.rests);
      const hopeful = ({ state, failures }: Node): boolean => state === "trial" || failures === 0;
      if (!this.#nodes.some(hopeful)) {
        this.#waiters.shift()?.resolve({ verdict, node: node.metrics });
      }
    } else node.state = "trial";
    this.#assign();
  }

  async #run(node: Node, { action, resolve }: Waiter): Promise<void> {
    const { metrics, rests } = node;
    const startedAt = this.#clock.now();
    if (node.inFlight++ === 0) node.progressAt = startedAt;
    node.share += Math.max(metrics.latencyMs, 1);
    metrics.requests++;
    const isTrial = node.state === "trial";
    node.onTrial ||= isTrial;
    const verdict = await this.#ask(node, action);
    if (isTrial) node.onTrial = false;
    node.inFlight--;
    node.progressAt = this.#clock.now();
    const ms = node.progressAt - startedAt;
    if (verdict.kind === "fatal" && verdict.denied) {
      this.#trusted = false;
      if (!this.#shut) this.#lockout.set(this.#limits.maxRetryDelayMs);
    } else if (verdict.kind === "retry" || verdict.kind === "fatal") {
      this.#fail(node, verdict, rests);
    } else if (verdict.kind !== "regroup") {
      this.#trusted = true;
      metrics.latencyMs += (ms - metrics.latencyMs) * (node.state === "up" ? 0.2 : 1);
      if (node.state === "trial" && rests === node.rests) this.#admit(node);
    }
    resolve({ verdict, node: metrics, ms });
    this.#assign();
  }

  async #ask(node: Node, action: Action): Promise<Verdict> {
    try {
      return await action(node.client);
    } catch (error) {
      if (error instanceof NoAnswer) return error.verdict;
      return { kind: "fatal", error: error as Error };
    }
  }

  #admit(node: Node): void {
    const others = this.#nodes.filter(({ state }) => state === "up");
    if (others.length > 0) node.share = Math.min(...others.map((n) => n.share));
    node.state = "up";
    node.failures = 0;
    if (node.metrics.up) return;
    node.metrics.up = true;
    this.#emit({ type: "nodeUp", node: node.client.url });
  }

  #fail(node: Node, verdict: Verdict & { error: Error }, rests: number): void {
    node.metrics.errors++;
    // Requests that were in flight together are one failure.
    if (rests !== node.rests || this.#shut) return;
    const { retryDelayMs, maxRetryDelayMs } = this.#limits;
    const { afterMs, silent } = verdict.kind === "retry" ? verdict : NO_HINTS;
    const doubled = retryDelayMs * 2 ** Math.min(node.failures++, 40);
    const delayMs = afterMs === undefined
      ? Math.min(doubled, maxRetryDelayMs) * (1 + this.#clock.random()) / 2
      : Math.max(afterMs, retryDelayMs / 10);
    node.passing = verdict.kind === "retry";
    node.afterRest = silent || node.state === "pinging" ? "unknown" : "trial";
    node.state = "resting";
    node.rests++;
    node.metrics.up = false;
    node.rest.set(delayMs);
    const { error } = verdict;
    this.#emit({ type: "nodeDown", node: node.client.url, delayMs, error });
  }
}

const NO_HINTS = { afterMs: undefined, silent: false };
