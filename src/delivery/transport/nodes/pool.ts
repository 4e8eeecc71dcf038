import type { Setback } from "../verdict.ts";
import type { Node } from "./node.ts";

/** A longer `Retry-After` is more than a close would otherwise spend on its retries. */
const LONG_WAIT_MS = 5000;

/** Answers questions about all of a sink's nodes together. */
export class NodePool {
  readonly nodes: readonly Node[];

  constructor(nodes: readonly Node[]) {
    this.nodes = nodes;
  }

  /** Every node has failed and none has worked since, and at least one failure may pass. */
  get isOutage(): boolean {
    return this.nodes.every(({ setback }) => setback !== undefined) &&
      this.nodes.some(({ setback }) => setback?.kind === "retry");
  }

  /** Whether some node has not failed, or has answered its ping since. */
  get hasHope(): boolean {
    return this.nodes.some(({ setback, state }) =>
      !setback || state === "needsTrial" || state === "onTrial"
    );
  }

  /** When the first backoff ends, or `Infinity` if no node is in one. */
  get nextTryAt(): number {
    return Math.min(...this.nodes.map(({ nextTryAt }) => nextTryAt));
  }

  /** A node that comes back starts level with those that are up, or it would get every request. */
  get levelBusyMs(): number | undefined {
    const up = this.nodes.filter(({ state }) => state === "up");
    return up.length > 0 ? Math.min(...up.map(({ busyMs }) => busyMs)) : undefined;
  }

  /** A node that needs its trial, or else the one that would finish first. */
  choose(now: number): Node | undefined {
    let best: Node | undefined;
    for (const node of this.nodes) {
      if (node.state === "needsTrial") return node;
      if (node.state !== "up") continue;
      if (!best || node.finishesAt(now) < best.finishesAt(now)) best = node;
    }
    return best;
  }

  /** If every node has asked for a long wait, the answer of the first. */
  longPause(now: number): Setback | undefined {
    const isPaused = ({ setback, retryAt }: Node): boolean =>
      Boolean(setback?.afterMs) && retryAt > now + LONG_WAIT_MS;
    return this.nodes.every(isPaused) ? this.nodes[0].setback : undefined;
  }
}
