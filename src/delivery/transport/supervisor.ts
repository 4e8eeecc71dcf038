import type { Context } from "../lifecycle.ts";
import type { Job, Submitter } from "../queue/job.ts";
import type { Attempt } from "./nodes.ts";
import type { FailureStreak, RetryPolicy } from "./retry.ts";

/** What the supervisor works with. */
export interface SupervisorParts {
  readonly policy: RetryPolicy;
  /** Whether giving up on the job, or without one on the preparation, fails the stream. */
  readonly concernsStream: (job: Job | undefined) => boolean;
  /** Resolves once the store has taken what it can. */
  readonly storeSettled: () => Promise<void> | undefined;
  /** Hands back the unsent records of the chosen submitters, and of those who have withdrawn. */
  readonly drop: (chosen: (submitter: Submitter, job: Job) => boolean, cause: unknown) => void;
  /** Ends the sink. */
  readonly stop: (cause: unknown) => void;
  readonly onRetry: () => void;
}

/** Decides after each failed try whether to retry, to hand records back, or to end the sink. */
export class Supervisor {
  readonly #context: Context;
  readonly #parts: SupervisorParts;

  constructor(context: Context, parts: SupervisorParts) {
    this.#context = context;
    this.#parts = parts;
  }

  readonly onFailure = async (
    attempt: Attempt,
    streak: FailureStreak,
    job?: Job,
  ): Promise<void> => {
    const { status, emit } = this.#context;
    const { policy, concernsStream, storeSettled, drop, stop, onRetry } = this.#parts;
    const { verdict, node } = attempt;
    const { error } = verdict as { error: Error };
    streak.add(verdict, node, policy.isClosing);
    if (!policy.isFatal(verdict, streak) && !policy.isSpent(streak)) {
      drop(() => false, error);
      if (job?.parts.length === 0) return;
      onRetry();
      return emit({ type: "retry", node: node.client.url, attempt: streak.tries, error });
    }
    // A commit that is under way may be about to hold the job.
    await storeSettled();
    if (status.hasReached("stopping")) return;
    emit({ type: "failure", error });
    if (policy.isClosing || concernsStream(job)) return stop(error);
    // The jobs that wait behind this one would fail too, or would overtake it.
    drop(() => true, error);
  };
}
