import { type Context } from "../context.ts";
import type { Job, Way } from "../queue/job.ts";
import type { Drop } from "../queue/queue.ts";
import type { FailedAttempt as Attempt } from "./task.ts";
import type { Transport } from "./transport.ts";
import { extend, type IsSpent, newStreak } from "./retry.ts";
import type { Setback } from "./verdict.ts";

/** Is told of each failed try of one piece of work, and decides what follows. */
export type OnFailure = (attempt: Attempt) => Promise<void>;

/** Starts to follow the failures of a job, or without one those of the destination's preparation. */
export type Supervise = (job?: Job) => OnFailure;

/** What the supervisor works with. */
export interface SupervisorParts {
  readonly isSpent: IsSpent;
  readonly pool: Pick<Transport, "nodes" | "isOutage">;
  /** The `seq` that the next record will have. */
  readonly nextSeq: () => number;
  /** Whether giving up on `job` fails the stream, and so ends the sink. */
  readonly concernsStream: (job: Job | undefined) => boolean;
  /** Counts a failure against every send that waits. */
  readonly chargeSends: (attempt: Attempt, isFatal: boolean) => void;
  /** Resolves once the store has taken what it can. */
  readonly storeSettled: () => Promise<void> | undefined;
  /** Hands back the unsent records that are chosen. Without a job, these include the unprepared ones. */
  readonly drop: (chosen: Drop["isChosen"], cause: unknown, dropsUnprepared: boolean) => void;
  readonly stop: (cause: unknown, hold: boolean) => void;
  readonly onRetry: () => void;
}

/** Decides after each failed try whether to retry, to hand records back, or to end the sink. */
export function supervisor(context: Context, parts: SupervisorParts): Supervise {
  const { status, emit } = context;
  const { isSpent, pool, nextSeq, concernsStream, chargeSends, storeSettled, drop, stop, onRetry } =
    parts;
  return (job) => {
    const streak = newStreak();
    const refusing = new Set<unknown>();
    /** The records before this one have waited through the whole streak. */
    let endSeq: number | undefined;
    return async (attempt) => {
      const { kind, error, isDenied: denied, afterMs } = attempt.verdict as Setback;
      extend(streak, attempt.failure === "probe", context);
      endSeq ??= nextSeq();
      // One node's fatal answer may be its own, as a proxy's 404 is.
      const isFatal = kind === "fatal" &&
        (denied || refusing.add(attempt.node).size === pool.nodes.length);
      const givesUp = (way: Way): boolean => isFatal || isSpent(way, streak, afterMs);
      const ways = job ? job.spans.map(({ submitter }) => submitter.way) : ["add" as const];
      const endsSink = (): boolean =>
        concernsStream(job) ? givesUp("stream") : status.isFinishing && givesUp("add");
      if (endsSink() || isFatal || ways.some(givesUp)) {
        // A commit that is under way may be about to hold the records.
        await storeSettled();
        if (status.isStopping) return;
        emit({ type: "failure", error });
        if (endsSink()) return stop(error, status.isFinishing && pool.isOutage);
      }
      if (isFatal || (pool.isOutage && attempt.failure !== "repeat")) {
        chargeSends(attempt, isFatal);
      }
      const waited = (other: Job): boolean =>
        isFatal || other === job || (pool.isOutage && other.seq < endSeq!);
      drop(
        ({ way }, other) => way !== "stream" && waited(other) && givesUp(way),
        error,
        !job && givesUp("add"),
      );
      if (isFatal || job?.parts.length === 0) return;
      onRetry();
      emit({
        type: "retry",
        node: attempt.node.client.url,
        attempt: streak.tries + streak.probes,
        error,
      });
    };
  };
}
