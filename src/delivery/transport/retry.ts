import type { Verdict } from "./verdict.ts";
import type { Limits } from "../limits.ts";

/** The failed tries of one piece of work since it last made progress. */
export class FailureStreak {
  #tries = 0;
  #triesWhileClosing = 0;
  /** The nodes that have given a fatal answer. */
  readonly #refusing = new Set<unknown>();

  get tries(): number {
    return this.#tries;
  }

  get triesWhileClosing(): number {
    return this.#triesWhileClosing;
  }

  /** How many nodes have given a fatal answer. */
  get refusals(): number {
    return this.#refusing.size;
  }

  add(verdict: Verdict, node: unknown, isClosing: boolean): void {
    this.#tries++;
    if (isClosing) this.#triesWhileClosing++;
    if (verdict.kind === "fatal") this.#refusing.add(node);
  }
}

/** Says when work that keeps failing has used up its retry budget. */
export class RetryPolicy {
  readonly #limits: Limits;
  readonly #nodes: number;
  readonly #hasCheckpoint: boolean;
  #isClosing = false;

  constructor(limits: Limits, setup: { nodes: number; hasCheckpoint: boolean }) {
    this.#limits = limits;
    this.#nodes = setup.nodes;
    this.#hasCheckpoint = setup.hasCheckpoint;
  }

  /** The caller waits for the sink to end, so every budget is finite. */
  get isClosing(): boolean {
    return this.#isClosing;
  }

  /** Starts to count retries, and returns whether they were not counted until now. */
  beginClosing(): boolean {
    const wasUncounted = !this.#isClosing && this.#hasCheckpoint;
    this.#isClosing = true;
    return wasUncounted;
  }

  /** Whether trying again cannot help. One node's fatal answer may be its own, as a proxy's 404 is. */
  isFatal(verdict: Verdict, streak: FailureStreak): boolean {
    return verdict.kind === "fatal" && (!!verdict.denied || streak.refusals === this.#nodes);
  }

  isSpent({ tries, triesWhileClosing }: FailureStreak): boolean {
    const most = (this.#limits.maxRetries + 1) * this.#nodes;
    if (!this.#hasCheckpoint) return tries >= most;
    // Of the tries before the close, only the first round over the nodes counts.
    const earlier = Math.min(tries - triesWhileClosing, this.#nodes);
    return this.#isClosing && earlier + triesWhileClosing >= most;
  }
}
