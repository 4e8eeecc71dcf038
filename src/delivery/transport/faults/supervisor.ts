import type { Callbacks } from "../../callbacks.ts";
import type { Durability } from "../../durability/durability.ts";
import type { Batcher } from "../../intake/batcher.ts";
import type { Submitters } from "../../intake/submitters.ts";
import type { Meter } from "../../metrics/meter.ts";
import type { Job, Way } from "../../queue/job.ts";
import type { Status } from "../../status.ts";
import type { Node } from "../nodes/node.ts";
import type { FailedAttempt } from "../task.ts";
import type { Transport } from "../transport.ts";
import { type RetryBudgets, Streak } from "./budgets.ts";
import type { Dropper } from "./dropper.ts";

/** The failures of one piece of work since it last made progress. */
export class Trouble {
  /** The job that is failing. Without one, it is the destination's preparation. */
  readonly job: Job | undefined;
  readonly streak = new Streak();
  /** Those of the failures that the stream has waited through. It may have come late. */
  streamStreak = new Streak();
  /** The nodes that have given a fatal answer. */
  readonly refusingNodes = new Set<Node>();
  /** The records before this `seq` have waited through the whole streak. */
  endSeq: number | undefined;

  constructor(job?: Job) {
    this.job = job;
  }
}

/** A failed try, and what it means. */
interface Judgement {
  readonly trouble: Trouble;
  readonly attempt: FailedAttempt;
  /** No retry would help, on any node. */
  readonly isFatal: boolean;
}

/** What the supervisor works with. */
export interface SupervisorParts {
  readonly status: Status;
  readonly callbacks: Pick<Callbacks, "emit">;
  readonly meter: Pick<Meter, "retried">;
  readonly submitters: Submitters;
  readonly transport: Pick<Transport, "nodes" | "isOutage">;
  readonly batcher: Pick<Batcher, "seq">;
  readonly durability: Pick<Durability, "holdWhatIsDue">;
  readonly budgets: RetryBudgets;
  readonly dropper: Dropper;
}

/**
 * Decides what follows a failed try. Records whose retry budget is spent are handed back. If they
 * are the stream's, it stops the sink instead, and the coordinator then hands back all that is
 * pending. All others stay, and the sender tries them again.
 * Held records are never handed back here: they stay in the store, for this run or the next.
 */
export class Supervisor {
  readonly #parts: SupervisorParts;

  constructor(parts: SupervisorParts) {
    this.#parts = parts;
  }

  async afterFailure(trouble: Trouble, attempt: FailedAttempt): Promise<void> {
    const { status, callbacks, transport, durability } = this.#parts;
    const { error } = attempt.verdict;
    const judgement = this.#judge(trouble, attempt);
    if (this.#givesUpAnything(judgement)) {
      // The store may be about to hold the records, which then need not be given up.
      await durability.holdWhatIsDue();
      if (status.isStopping) return;
      callbacks.emit({ type: "failure", error });
      if (this.#endsSink(judgement)) {
        // A close that meets an outage leaves its records for the next start.
        const hold = status.isFinishing && transport.isOutage;
        return status.requestStop({ cause: error, hold });
      }
    }
    this.#handBackSpent(judgement);
    const hasRecordsLeft = trouble.job?.parts.length !== 0;
    if (!judgement.isFatal && hasRecordsLeft) this.#announceRetry(judgement);
  }

  #judge(trouble: Trouble, attempt: FailedAttempt): Judgement {
    const { budgets, batcher, transport } = this.#parts;
    const { kind, isDenied = false } = attempt.verdict;
    budgets.count(trouble.streak, attempt.failure);
    if (this.#streamAwaits(trouble)) budgets.count(trouble.streamStreak, attempt.failure);
    else trouble.streamStreak = new Streak();
    trouble.endSeq ??= batcher.seq;
    if (kind === "fatal") trouble.refusingNodes.add(attempt.node);
    // One node's fatal answer may be its own, as a proxy's 404 is.
    const allRefuse = trouble.refusingNodes.size === transport.nodes.length;
    return { trouble, attempt, isFatal: kind === "fatal" && (isDenied || allRefuse) };
  }

  /** Whether records that came in by `way` are not to be tried again. */
  #givesUp(way: Way, { trouble, attempt, isFatal }: Judgement): boolean {
    const streak = way === "stream" ? trouble.streamStreak : trouble.streak;
    return isFatal || this.#parts.budgets.isSpent(way, streak, attempt.verdict);
  }

  #givesUpAnything(judgement: Judgement): boolean {
    const { job } = judgement.trouble;
    // Until the destination is prepared, only `add` has records in the sink.
    const ways: Way[] = job ? job.spans.map(({ submitter }) => submitter.way) : ["add"];
    return judgement.isFatal || this.#endsSink(judgement) ||
      ways.some((way) => this.#givesUp(way, judgement));
  }

  /** A sink that the stream does not wait for lives on, unless it has been asked to end anyway. */
  #endsSink(judgement: Judgement): boolean {
    if (this.#streamAwaits(judgement.trouble)) return this.#givesUp("stream", judgement);
    return this.#parts.status.isFinishing && this.#givesUp("add", judgement);
  }

  /** The stream's records may be in the failing job, or wait behind it. */
  #streamAwaits({ job }: Trouble): boolean {
    const { submitters } = this.#parts;
    return job ? submitters.streamAwaitsDelivery : submitters.streamAwaitsPreparation;
  }

  /** In an outage, the records that wait behind the failing job use up their budgets with it. */
  #handBackSpent(judgement: Judgement): void {
    const { submitters, transport, dropper } = this.#parts;
    const { trouble, attempt: { verdict, failure }, isFatal } = judgement;
    if (isFatal || (transport.isOutage && failure !== "repeat")) {
      submitters.charge({ verdict, failure, isFatal });
    }
    const hasWaited = (job: Job): boolean =>
      isFatal || job === trouble.job || (transport.isOutage && job.seq < trouble.endSeq!);
    // The stream's records are handed back only when the sink stops.
    dropper.drop({
      isChosen: ({ way }, job) =>
        way !== "stream" && hasWaited(job) && this.#givesUp(way, judgement),
      cause: verdict.error,
    });
    if (!trouble.job && this.#givesUp("add", judgement)) submitters.abandonWaiting(verdict.error);
  }

  #announceRetry({ trouble: { streak }, attempt: { node, verdict } }: Judgement): void {
    this.#parts.meter.retried();
    this.#parts.callbacks.emit({
      type: "retry",
      node: node.client.url,
      attempt: streak.tries + streak.probes,
      error: verdict.error,
    });
  }
}
