import { type Clock, Timer } from "../../base/async/clock.ts";
import { type Changes, Notifier } from "../../base/async/notifier.ts";
import type { Callbacks } from "../callbacks.ts";
import type { Destination } from "../destination.ts";
import type { Submitters } from "../intake/submitters.ts";
import type { Limits } from "../limits.ts";
import type { EngineOptions } from "../options.ts";
import type { Status } from "../status.ts";
import { HttpClient, NoAnswer } from "./http/client.ts";
import { type Connection, secretsOf } from "./http/connection.ts";
import { Exchanges } from "./http/exchanges.ts";
import { LockoutGuard } from "./lockout.ts";
import { Node, type Try } from "./nodes/node.ts";
import { NodePool } from "./nodes/pool.ts";
import { RateLimit } from "./rate_limit.ts";
import type { RequestLimit } from "./request_limit.ts";
import type { Attempt, Task } from "./task.ts";
import { isSetback, type Setback, TOO_SLOW, type Verdict, WRITTEN } from "./verdict.ts";

/** What the transport works with. */
export interface TransportParts {
  readonly options: EngineOptions;
  readonly connection: Connection;
  readonly destination: Pick<Destination, "pingPath" | "headers">;
  readonly limits: Limits;
  readonly clock: Clock;
  readonly status: Status;
  readonly callbacks: Pick<Callbacks, "emit">;
  readonly submitters: Pick<Submitters, "letsProcessExit">;
  /** Fires when a task that waits may no longer be wanted, or someone has begun to wait for it. */
  readonly progress: Changes;
}

interface Waiter {
  readonly task: Task;
  readonly resolve: (attempt: Attempt | undefined) => void;
}

/**
 * The way to the server. It gives each task one try, once a node is fit for it and every limit on a
 * request allows it. A task waits here through a node's backoff, so whoever retries needs no timer.
 */
export class Transport {
  readonly #changes = new Notifier();
  /** Fires after each answer and each failure. */
  readonly changes: Changes = this.#changes;
  readonly #clock: Clock;
  readonly #status: Status;
  readonly #submitters: TransportParts["submitters"];
  readonly #pingPath: string;
  readonly #exchanges: Exchanges;
  readonly #pool: NodePool;
  readonly #lockout: LockoutGuard;
  readonly #requestLimits: readonly RequestLimit[];
  /** It is set only while a task waits, and for `#wakeAt`. */
  readonly #timer: Timer;
  #wakeAt = 0;
  #waiters: Waiter[] = [];

  constructor(parts: TransportParts) {
    const { options, connection, destination, limits, clock, status, callbacks } = parts;
    const exchanges = new Exchanges({ options, clock, status });
    const { requestTimeoutMs } = limits;
    const secrets = secretsOf(connection, options);
    const credentials = destination.headers;
    const nodes = connection.urls
      .map((url) =>
        new HttpClient(url, { options, credentials, secrets, requestTimeoutMs, clock, exchanges })
      )
      .map((client) => new Node(client, { limits, clock, status, callbacks }));
    this.#clock = clock;
    this.#status = status;
    this.#submitters = parts.submitters;
    this.#pingPath = destination.pingPath;
    this.#exchanges = exchanges;
    this.#pool = new NodePool(nodes);
    this.#lockout = new LockoutGuard(clock, limits.maxRetryDelayMs);
    this.#requestLimits = [this.#lockout, new RateLimit(clock, options.maxRecordsPerSecond)];
    // The clock may read slightly earlier than the time for which the timer was set.
    this.#timer = new Timer(clock, () => this.#assign(Math.max(clock.now(), this.#wakeAt)));
    parts.progress.subscribe(() => {
      if (this.#waiters.length > 0) this.#assign();
    });
  }

  get nodes(): readonly Node[] {
    return this.#pool.nodes;
  }

  /** Every node has failed and none has worked since, and at least one failure may pass. */
  get isOutage(): boolean {
    return this.#pool.isOutage;
  }

  /** If nothing will be sent for a long time, the answer that says so: a denial, or `Retry-After`. */
  get blocker(): Setback | undefined {
    return this.#lockout.denial ?? this.#pool.longPause(this.#clock.now());
  }

  /** The most records that its limits want in one request. */
  get maxRecords(): number {
    return Math.min(...this.#requestLimits.map(({ maxRecords }) => maxRecords));
  }

  /** Runs `task` once, when it may. It resolves with nothing if the task is no longer wanted. */
  attempt(task: Task): Promise<Attempt | undefined> {
    return new Promise((resolve) => {
      this.#waiters.push({ task, resolve });
      this.#waiters.sort((a, b) => a.task.order - b.task.order);
      this.#assign();
    });
  }

  /** Starts each node's backoff again, so that the last tries before a close come soon. */
  resetBackoff(): void {
    for (const node of this.nodes) node.resetBackoff();
    this.#assign();
  }

  /** Cuts short every request that is under way. */
  abortRequests(cause: unknown): void {
    this.#exchanges.abortAll(cause);
  }

  cancelPings(): void {
    this.#exchanges.cancelPings();
  }

  /** Starts the tasks that may start, and sets the timer for when the next one may. */
  #assign(now = this.#clock.now()): void {
    this.#dismissUnwanted();
    const wakeAt = this.#startTasks(now);
    this.#timer.clear();
    this.#wakeAt = wakeAt;
    if (wakeAt === Infinity) return;
    this.#timer.set(wakeAt - now, { isBackground: this.#submitters.letsProcessExit });
  }

  #dismissUnwanted(): void {
    const waiters = this.#waiters;
    this.#waiters = [];
    for (const waiter of waiters) {
      if (!this.#status.isStopping && waiter.task.isWanted()) this.#waiters.push(waiter);
      else waiter.resolve(undefined);
    }
  }

  /** Returns the time at which to look again, or `Infinity` if only a change can help. */
  #startTasks(now: number): number {
    while (this.#waiters.length > 0) {
      const { task } = this.#waiters[0];
      const records = task.records();
      const opensAt = Math.max(...this.#requestLimits.map((limit) => limit.opensAt(records)));
      if (opensAt > now) return opensAt;
      this.#admitNodes(task, now);
      const node = this.#pool.choose(now);
      if (!node) return this.#pool.nextTryAt;
      this.#run(node, this.#waiters.shift()!);
    }
    return Infinity;
  }

  #admitNodes(task: Task, now: number): void {
    for (const node of this.nodes) {
      node.wake(now);
      if (node.state !== "needsPing") continue;
      if (task.isUrgent && this.nodes.length === 1 && !node.setback) node.skipPing();
      else this.#ping(node);
    }
  }

  async #ping(node: Node): Promise<void> {
    const ping = node.beginPing();
    const verdict = await this.#pingVerdict(node);
    const failure = node.endPing(ping, verdict);
    // While another node may yet take the first task, this failure does not count against it.
    if (failure && !this.#pool.hasHope) {
      this.#waiters.shift()?.resolve({ verdict, node, failure, ms: undefined });
    }
    this.#changes.notify();
    this.#assign();
  }

  #pingVerdict({ client, pingTimeoutMs }: Node): Promise<Verdict> {
    return verdictOf(async () => {
      const answer = await client.ping(this.#pingPath, pingTimeoutMs);
      // A proxy may not route the ping. Only these statuses say that nothing is behind it.
      return answer.status >= 502 && answer.status <= 504 ? client.retry(answer) : WRITTEN;
    });
  }

  /** Whether a request that has timed out was only too much work for a node that is up. */
  async #wasOnlySlow(node: Node, request: Try, task: Task): Promise<boolean> {
    if (!task.isDivisible || this.#status.isStopping) return false;
    if (!node.patience.excuses(request.startedAt, task.records())) return false;
    return await this.#pingVerdict(node) === WRITTEN;
  }

  async #run(node: Node, { task, resolve }: Waiter): Promise<void> {
    const records = task.records();
    const request = node.beginRequest();
    for (const limit of this.#requestLimits) limit.started(records);
    let verdict = await verdictOf(() => task.run(node.client));
    const ms = this.#clock.now() - request.startedAt;
    const hasTimedOut = isSetback(verdict) && verdict.hasTimedOut;
    if (hasTimedOut && await this.#wasOnlySlow(node, request, task)) {
      verdict = TOO_SLOW;
      if (task.records() > 1) node.patience.allow(request.startedAt, task.longestMs?.() ?? 0);
    }
    for (const limit of this.#requestLimits) limit.ended(records, verdict);
    const { levelBusyMs } = this.#pool;
    // Records that were withdrawn at the last moment have left the task.
    const failure = node.endRequest(request, { verdict, records: task.records(), levelBusyMs });
    resolve({ verdict, node, failure, ms });
    this.#changes.notify();
    this.#assign();
  }
}

/** Runs `action`, and turns what it throws into a verdict. */
async function verdictOf(action: () => Promise<Verdict>): Promise<Verdict> {
  try {
    return await action();
  } catch (error) {
    return error instanceof NoAnswer ? error.verdict : { kind: "fatal", error: error as Error };
  }
}
