import { LONG_WAIT_MS, PROBE_INTERVAL_MS } from "../constants.ts";
import { type Changes, notifier } from "../../base/async/notifier.ts";
import { type Context, STOPPING } from "../context.ts";
import { type HttpClient, NoAnswer } from "./http.ts";
import { createNode, type Node } from "./node.ts";
import { type Setback, type Verdict, WRITTEN } from "./verdict.ts";

/** Work that needs a node. */
export interface Task {
  /** Tasks with a lower number go first. */
  readonly order: number;
  /** A caller waits for it, so a lone node that has not failed gets it without a ping. */
  readonly isUrgent?: boolean;
  /** The task keeps waiting while this is true. */
  isWanted(): unknown;
  run(client: HttpClient): Promise<Verdict>;
  /** How many records the latest run has sent. */
  readonly records?: () => number;
}

/** What came of one try. */
export interface Attempt {
  readonly verdict: Verdict;
  readonly node: Node;
  /**
   * Whether it was made before the backoff had ended, and so uses no retry. It is absent for a try
   * that started no wait, such as one that failed together with another.
   */
  readonly isProbe: boolean | undefined;
  /** How long the request took. It is absent if the try failed at the ping. */
  readonly ms?: number;
}

/** Spreads requests over the nodes. It has a timer only while a task is waiting. */
export interface NodePool {
  readonly nodes: readonly Node[];
  /** Fires after each answer and each failure. */
  readonly changes: Changes;
  /** Every node has failed and none has worked since, and at least one failure may pass. */
  isOutage(): boolean;
  /** If nothing will be sent for a long time, the answer that says so: a refusal, or `Retry-After`. */
  blocker(): Setback | undefined;
  /** Starts each node's backoff again, so that the last tries before a close come soon. */
  resetBackoff(): void;
  /** Runs `task` once, when a node is free. It resolves with nothing if the task is no longer wanted. */
  attempt(task: Task): Promise<Attempt | undefined>;
}

/** `wanted` fires when a waiting task may no longer be wanted. */
export function createNodePool(
  context: Context,
  clients: readonly HttpClient[],
  pingPath: string,
  wanted: Changes,
): NodePool {
  const { limits, clock, status } = context;
  const [changes, notify] = notifier();
  const nodes = clients.map((client) => createNode(context, client));
  let waiters: [Task, (attempt?: Attempt) => void][] = [];
  let cancelTimer: (() => void) | undefined;
  /** Until credentials have been accepted, one request goes at a time. */
  let isTrusted = false;
  /** After credentials are refused, no node is tried before `lockedUntil`. */
  let denial: Setback | undefined;
  let lockedUntil = 0;

  /** The timer passes the time for which it was set, since the clock may read slightly earlier. */
  function assign(earliestNow = 0): void {
    const now = Math.max(clock.now(), earliestNow);
    const isLocked = now < lockedUntil;
    cancelTimer?.();
    waiters = waiters.filter(([task, resolve]) =>
      (status.phase < STOPPING && task.isWanted()) || resolve()
    );
    while (waiters.length > 0 && !isLocked) {
      for (const node of nodes) {
        node.wake(now);
        if (node.state !== "unknown") continue;
        if (nodes.length === 1 && node.failures === 0 && waiters[0][0].isUrgent) {
          node.enter("trial");
        } else ping(node);
      }
      const node = choose(now);
      if (!node) break;
      run(node, ...waiters.shift()!);
    }
    const resting = nodes.filter(({ state }) => state === "backoff");
    const at = isLocked ? lockedUntil : Math.min(...resting.map(({ nextTryAt }) => nextTryAt));
    cancelTimer = waiters.length > 0 && at < Infinity
      ? clock.after(at - now, () => assign(at))
      : undefined;
  }

  /** The node that would finish first, so that each node's share follows its speed. */
  function choose(now: number): Node | undefined {
    if (!isTrusted && nodes.some((node) => node.inFlight > 0)) return;
    let best: Node | undefined;
    for (const node of nodes) {
      if (node.state === "trial") return node;
      if (node.state === "up" && (!best || node.finishesAt(now) < best.finishesAt(now))) {
        best = node;
      }
    }
    return best;
  }

  async function ping(node: Node): Promise<void> {
    const { waits, retryAt } = node;
    const timeoutMs = Math.min(limits.connectionTimeoutMs, retryAt ? PROBE_INTERVAL_MS : Infinity);
    node.enter("pinging");
    const verdict = await ask(node.client, async (client) => {
      const answer = await client.ping(pingPath, timeoutMs);
      // A proxy may not route the ping. Only these statuses say that nothing is behind it.
      return answer.status >= 502 && answer.status <= 504 ? client.retry(answer) : WRITTEN;
    });
    // A ping that was cancelled says nothing about the node, so the next task pings it again.
    if (!("error" in verdict)) node.enter(verdict === WRITTEN ? "trial" : "unknown");
    else {
      const isProbe = node.fail(waits, verdict);
      // While another node may yet take the task, this failure does not count against it.
      const hasHope = nodes.some(({ failures, state }) => failures === 0 || /trial/i.test(state));
      if (!hasHope) waiters.shift()?.[1]({ verdict, node, isProbe });
    }
    notify();
    assign();
  }

  async function run(node: Node, task: Task, resolve: (attempt: Attempt) => void): Promise<void> {
    const { waits } = node;
    const endRequest = node.beginRequest();
    const verdict = await ask(node.client, task.run);
    const wasSent = verdict.kind !== "notSent";
    const ms = endRequest(wasSent, verdict.kind === "written" && task.records?.() || 0);
    let isProbe: boolean | undefined;
    if (!("error" in verdict)) {
      isTrusted ||= wasSent;
      if (wasSent) node.succeed(waits, ms, nodes);
    } else if (verdict.denied) {
      isTrusted = false;
      denial = verdict;
      lockedUntil = clock.now() + limits.maxRetryDelayMs;
    } else isProbe = node.fail(waits, verdict);
    resolve({ verdict, node, isProbe, ms });
    notify();
    assign();
  }

  wanted(() => waiters.length > 0 && assign());
  return {
    nodes,
    changes,
    isOutage: () =>
      nodes.every((node) => node.failures > 0) &&
      nodes.some((node) => node.setback!.kind === "retry"),
    resetBackoff() {
      for (const node of nodes) node.resetBackoff();
      assign();
    },
    blocker() {
      const now = clock.now();
      const isPaused = (node: Node): unknown =>
        node.setback?.afterMs && node.retryAt > now + LONG_WAIT_MS;
      return now < lockedUntil ? denial : nodes.every(isPaused) ? nodes[0].setback : undefined;
    },
    attempt: (task) =>
      new Promise((resolve) => {
        waiters.push([task, resolve]);
        waiters.sort(([a], [b]) => a.order - b.order);
        assign();
      }),
  };
}

/** Runs `action`, and turns what it throws into a verdict. */
async function ask(client: HttpClient, action: Task["run"]): Promise<Verdict> {
  try {
    return await action(client);
  } catch (error) {
    return error instanceof NoAnswer ? error.verdict : { kind: "fatal", error: error as Error };
  }
}
