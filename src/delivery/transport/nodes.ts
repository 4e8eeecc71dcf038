import { Timer } from "../../base/async/clock.ts";
import { type Changes, Notifier } from "../../base/async/notifier.ts";
import { type Verdict, WRITTEN } from "./verdict.ts";
import type { Context } from "../lifecycle.ts";
import type { NodeMetrics } from "../metrics/types.ts";
import { type HttpClient, NoAnswer } from "./http.ts";
import { Node } from "./node.ts";

/** Work that needs a node. */
export interface Task {
  /** Tasks with a lower number go first. */
  readonly order: number;
  /** While this is true the task keeps waiting. */
  isWanted(): boolean;
  run(client: HttpClient): Promise<Verdict>;
}

/** What came of one try. */
export interface Attempt {
  readonly verdict: Verdict;
  readonly node: Node;
  /** How long the request took. It is absent if the try failed at the ping. */
  readonly ms?: number;
}

interface Waiter {
  readonly task: Task;
  readonly resolve: (attempt: Attempt | undefined) => void;
}

/** Spreads requests over the nodes. It has a timer only while a task is waiting. */
export class NodePool {
  /** Fires after each failure and each recovery. */
  readonly changed = new Notifier();
  readonly #nodes: Node[];
  readonly #pingPath: string;
  readonly #context: Context;
  readonly #timer: Timer;
  #waiters: Waiter[] = [];
  /** When the timer is due. The clock may read slightly earlier when it fires. */
  #wakeAt = 0;
  /** Until credentials have been accepted, one request goes at a time. */
  #trusted = false;
  /** After credentials are refused, no node is tried before this time. */
  #lockedUntil = 0;

  /** `wanted` fires when a waiting task may no longer be wanted. */
  constructor(context: Context, clients: readonly HttpClient[], pingPath: string, wanted: Changes) {
    this.#context = context;
    this.#pingPath = pingPath;
    this.#nodes = clients.map((client) => new Node(context, client));
    this.#timer = new Timer(context.clock, () => this.#assign(this.#wakeAt));
    wanted.subscribe(() => this.#waiters.length > 0 && this.#assign());
  }

  /** Every node has failed and none has worked since, and at least one failure may pass. */
  get isOutage(): boolean {
    return this.#nodes.every((node) => node.failures > 0) &&
      this.#nodes.some((node) => node.mayRecover);
  }

  metrics(): NodeMetrics[] {
    return this.#nodes.map((node) => node.metrics());
  }

  /** Runs `task` once, when a node is free. Resolves with nothing if it is no longer wanted. */
  attempt(task: Task): Promise<Attempt | undefined> {
    return new Promise((resolve) => {
      this.#waiters.push({ task, resolve });
      this.#waiters.sort((a, b) => a.task.order - b.task.order);
      this.#assign();
    });
  }

  /** Starts each node's backoff again, so that the last tries before a close come soon. */
  resetBackoff(): void {
    for (const node of this.#nodes) node.resetBackoff();
    this.#assign();
  }

  #assign(earliestNow = 0): void {
    const { clock, status } = this.#context;
    const now = Math.max(clock.now(), earliestNow);
    this.#timer.clear();
    this.#waiters = this.#waiters.filter(({ task, resolve }) => {
      const wanted = !status.hasReached("stopping") && task.isWanted();
      if (!wanted) resolve(undefined);
      return wanted;
    });
    const isLocked = now < this.#lockedUntil;
    while (this.#waiters.length > 0 && !isLocked) {
      for (const node of this.#nodes) {
        node.endBackoff(now);
        if (node.state === "unknown") this.#ping(node);
      }
      const node = this.#choose(now);
      if (!node) break;
      this.#run(node, this.#waiters.shift()!);
    }
    if (this.#waiters.length === 0) return;
    this.#wakeAt = isLocked ? this.#lockedUntil : Math.min(...this.#nodes.map((n) => n.nextTryAt));
    if (this.#wakeAt < Infinity) this.#timer.set(this.#wakeAt - now);
  }

  /** The node that would finish first, so that each node's share follows its speed. */
  #choose(now: number): Node | undefined {
    if (!this.#trusted && this.#nodes.some((node) => node.inFlight > 0)) return;
    let best: Node | undefined;
    for (const node of this.#nodes) {
      if (node.state === "trial") return node;
      if (node.state === "up" && (!best || node.finishesAt(now) < best.finishesAt(now))) {
        best = node;
      }
    }
    return best;
  }

  async #ping(node: Node): Promise<void> {
    const ticket = node.beginPing();
    const verdict = await ask(node.client, async (client) => {
      const answer = await client.ping(this.#pingPath);
      // A proxy may not route the ping. Only these statuses say that nothing is behind it.
      return answer.status >= 502 && answer.status <= 504 ? client.retry(answer) : WRITTEN;
    });
    if (verdict.kind === "retry" || verdict.kind === "fatal") {
      node.fail(ticket, verdict);
      // While another node may yet take the task, this failure does not count against it.
      if (!this.#nodes.some((other) => other.isPromising)) {
        this.#waiters.shift()?.resolve({ verdict, node });
      }
      this.changed.notify();
    } else node.pingAnswered();
    this.#assign();
  }

  async #run(node: Node, { task, resolve }: Waiter): Promise<void> {
    const { clock, limits } = this.#context;
    const ticket = node.beginRequest();
    const verdict = await ask(node.client, task.run);
    const ms = node.endRequest(ticket, verdict.kind !== "notSent");
    if (verdict.kind === "fatal" && verdict.denied) {
      this.#trusted = false;
      this.#lockedUntil = clock.now() + limits.maxRetryDelayMs;
    } else if (verdict.kind === "retry" || verdict.kind === "fatal") node.fail(ticket, verdict);
    else if (verdict.kind !== "notSent") {
      this.#trusted = true;
      node.succeed(ticket, ms, this.#nodes);
    }
    resolve({ verdict, node, ms });
    this.changed.notify();
    this.#assign();
  }
}

/** Runs `action`, and turns what it throws into a verdict. */
async function ask(client: HttpClient, action: Task["run"]): Promise<Verdict> {
  try {
    return await action(client);
  } catch (error) {
    return error instanceof NoAnswer ? error.verdict : { kind: "fatal", error: error as Error };
  }
}
