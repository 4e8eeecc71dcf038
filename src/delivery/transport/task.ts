import type { HttpClient } from "./http/client.ts";
import type { FailureKind, Node } from "./nodes/node.ts";
import type { Setback, Verdict } from "./verdict.ts";

/** Work that needs a node. */
export interface Task {
  /** Tasks with a lower number go first. */
  readonly order: number;
  /** A caller waits for it, so a lone node that has not failed gets it without a ping. */
  readonly isUrgent: boolean;
  /** Its records may be sent in smaller requests, even after the server has seen them. */
  readonly isDivisible?: boolean;
  /** How long the server may go on working on them after a timeout. */
  longestMs?(): number;
  /** The task keeps waiting while this is true. */
  isWanted(): boolean;
  /** How many records it would send now. */
  records(): number;
  run(client: HttpClient): Promise<Verdict>;
}

/** What came of one try. */
export interface Attempt {
  readonly verdict: Verdict;
  readonly node: Node;
  /** What the try counts as, if the verdict is a setback. */
  readonly failure: FailureKind | undefined;
  /** How long the request took. It is absent if the try failed at the ping. */
  readonly ms: number | undefined;
}

/** Gives a task one try, when it may have one. It resolves with nothing if the task is no longer wanted. */
export interface TaskRunner {
  attempt(task: Task): Promise<Attempt | undefined>;
}

/** A try that has ended in a setback. */
export interface FailedAttempt extends Attempt {
  readonly verdict: Setback;
  readonly failure: FailureKind;
}

export function hasFailed(attempt: Attempt): attempt is FailedAttempt {
  return attempt.failure !== undefined;
}
