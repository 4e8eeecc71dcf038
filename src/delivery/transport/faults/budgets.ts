import type { Clock } from "../../../base/async/clock.ts";
import type { Limits } from "../../limits.ts";
import { type EngineOptions, PIPE_RETRY_TIME_MS } from "../../options.ts";
import type { Way } from "../../queue/job.ts";
import type { Ledger } from "../../queue/ledger.ts";
import type { Status } from "../../status.ts";
import type { FailureKind } from "../nodes/node.ts";
import type { Transport } from "../transport.ts";
import type { Setback } from "../verdict.ts";

/** The failed tries of some records since they last made progress. */
export class Streak {
  /** When the first of them failed. */
  since: number | undefined;
  /** How many there are, without probes. */
  tries = 0;
  /** How many of those came after the caller had asked the sink to end. */
  finishingTries = 0;
  probes = 0;
}

/** How long records are retried. */
type Budget =
  /** Up to `maxRetries` and `maxRetryTimeMs`. */
  | "counted"
  /** For `PIPE_RETRY_TIME_MS`, or until the close. */
  | "some minutes"
  /** Without a limit while the sink is open. A close then gives them their last tries. */
  | "until the close";

/** What the budgets follow from. */
export interface BudgetsParts {
  readonly options: Pick<EngineOptions, "maxRetries" | "maxRetryTimeMs" | "checkpoint">;
  readonly limits: Limits;
  readonly clock: Clock;
  readonly status: Status;
  readonly ledger: Pick<Ledger, "counts">;
  readonly transport: Pick<Transport, "nodes">;
}

/**
 * Says when records have been retried for long enough. docs/delivery.md has the same rule as a table.
 * The supervisor keeps a streak for each failing job. `Submissions` keeps one for each `send` too,
 * since its records may not be in a job yet.
 */
export class RetryBudgets {
  readonly #parts: BudgetsParts;

  constructor(parts: BudgetsParts) {
    this.#parts = parts;
  }

  /** Adds a failed try to `streak`. */
  count(streak: Streak, failure: FailureKind): void {
    streak.since ??= this.#parts.clock.now();
    if (failure === "probe") streak.probes++;
    else {
      streak.tries++;
      if (this.#parts.status.isFinishing) streak.finishingTries++;
    }
  }

  /** Whether records that came in by `way` have used up their budget, with `latest` as their last try. */
  isSpent(way: Way, streak: Streak, latest: Pick<Setback, "afterMs">): boolean {
    const { clock, status } = this.#parts;
    const budget = this.#budgetOf(way);
    const elapsedMs = clock.now() - (streak.since ?? clock.now());
    if (budget === "counted") {
      return this.#isOverLimits(way, streak, elapsedMs + (latest.afterMs ?? 0));
    }
    if (status.isFinishing) return this.#hasHadLastTries(streak);
    return budget === "some minutes" && elapsedMs >= PIPE_RETRY_TIME_MS;
  }

  /** The rule. The first line that fits decides. */
  #budgetOf(way: Way): Budget {
    const { options, limits, ledger } = this.#parts;
    // Its caller is waiting.
    if (way === "send") return "counted";
    // A checkpoint is there to outlast an outage. Records for which it has no room wait too.
    if (options.checkpoint) return "until the close";
    if ((options.maxRetries ?? options.maxRetryTimeMs) !== undefined) return "counted";
    if (way === "add") return "until the close";
    // A server that has taken records is likely to come back, unlike one behind a wrong URL.
    const isProven = ledger.counts.written > 0;
    return way === "stream" && isProven && limits.hasDefaultBackoff ? "some minutes" : "counted";
  }

  /** `nextTryMs` is how long after the first failure the next try could be made. */
  #isOverLimits(way: Way, { tries, probes }: Streak, nextTryMs: number): boolean {
    const { options: { maxRetries, maxRetryTimeMs }, limits } = this.#parts;
    if (maxRetryTimeMs !== undefined && nextTryMs >= maxRetryTimeMs) return true;
    // A time limit that stands alone is the only limit.
    if (maxRetryTimeMs !== undefined && maxRetries === undefined) return false;
    // A send that comes late in an outage would otherwise wait through the longest backoffs.
    const countsProbes = way === "send" && limits.hasDefaultBackoff;
    return tries + (countsProbes ? probes : 0) >= this.#mostTries;
  }

  /** Of the tries before the close, only the first round over the nodes counts. */
  #hasHadLastTries({ tries, finishingTries }: Streak): boolean {
    const earlier = Math.min(tries - finishingTries, this.#parts.transport.nodes.length);
    return earlier + finishingTries >= this.#mostTries;
  }

  get #mostTries(): number {
    return (this.#parts.limits.maxRetries + 1) * this.#parts.transport.nodes.length;
  }
}
