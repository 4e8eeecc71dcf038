import { PIPE_RETRY_TIME_MS } from "../constants.ts";
import { type Context } from "../context.ts";
import type { DeliveryOptions } from "../options.ts";
import type { Way } from "../queue/job.ts";

/** The failed tries of some records since they last made progress. */
export interface Streak {
  /** When the first of them failed. */
  since?: number;
  /** How many there are, without probes. */
  tries: number;
  /** How many of those came after the sink began to close. */
  closingTries: number;
  probes: number;
}

export function newStreak(): Streak {
  return { tries: 0, closingTries: 0, probes: 0 };
}

/** Adds a failed try to `streak`. */
export function extend(
  streak: Streak,
  isProbe: boolean | undefined,
  { clock, status }: Context,
): void {
  streak.since ??= clock.now();
  if (isProbe) streak.probes++;
  else {
    streak.tries++;
    if (status.isFinishing) streak.closingTries++;
  }
}

/**
 * Whether records that came in by `way` have used up their retry budget. `afterMs` is the wait that
 * the server has asked for.
 */
export type IsSpent = (way: Way, streak: Streak, afterMs?: number) => boolean;

/** The retry budgets that follow from the user's `options`. */
export function retryBudgets(
  { limits, clock, status }: Context,
  options: Pick<DeliveryOptions<never>, "maxRetries" | "maxRetryTimeMs" | "checkpoint">,
  nodes: number,
  hasWritten: () => boolean,
): IsSpent {
  const { maxRetries, maxRetryTimeMs, checkpoint } = options;
  const hasLimit = (maxRetries ?? maxRetryTimeMs) !== undefined;
  const mostTries = (limits.maxRetries + 1) * nodes;
  return (way, { since, tries, closingTries, probes }, afterMs = 0) => {
    const elapsedMs = clock.now() - since!;
    const isPatientPipe = way === "stream" && !hasLimit && limits.hasDefaultBackoff && hasWritten();
    const isUncounted = way !== "send" &&
      (checkpoint || isPatientPipe || (way === "add" && !hasLimit));
    if (!isUncounted) {
      // A send that comes late in an outage would otherwise wait through the longest backoffs.
      const counted = way === "send" && limits.hasDefaultBackoff ? tries + probes : tries;
      // A time limit that stands alone is the only limit.
      const isCounted = maxRetries !== undefined || !hasLimit;
      return (isCounted && counted >= mostTries) ||
        elapsedMs + afterMs >= (maxRetryTimeMs ?? Infinity);
    }
    // Of the tries before the close, only the first round over the nodes counts.
    if (status.isFinishing) {
      return Math.min(tries - closingTries, nodes) + closingTries >= mostTries;
    }
    return isPatientPipe && !checkpoint && elapsedMs >= PIPE_RETRY_TIME_MS;
  };
}
