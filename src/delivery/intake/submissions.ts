import { type Clock, Timer } from "../../base/async/clock.ts";
import { until } from "../../base/async/notifier.ts";
import type { Durability } from "../durability/durability.ts";
import type { Ledger } from "../queue/ledger.ts";
import type { Failure, Status } from "../status.ts";
import type { SubmitOptions, Submitted } from "../submit.ts";
import { type RetryBudgets, Streak } from "../transport/faults/budgets.ts";
import type { Dropper } from "../transport/faults/dropper.ts";
import type { Transport } from "../transport/transport.ts";
import type { Batcher } from "./batcher.ts";
import { Feed } from "./feed.ts";
import type { Gate } from "./gate.ts";
import { Submission, type SubmissionHost } from "./submission.ts";
import type { Charge, Submitters, WayIn } from "./submitters.ts";
import { WaitingLine } from "./waiting_line.ts";

/** What `Submissions` works with. */
export interface SubmissionsParts {
  readonly clock: Clock;
  readonly status: Status;
  readonly ledger: Pick<Ledger, "counts">;
  readonly submitters: Submitters;
  readonly transport: Pick<Transport, "blocker">;
  readonly batcher: Batcher;
  readonly durability: Durability;
  readonly budgets: RetryBudgets;
  readonly dropper: Dropper;
  readonly gate: Gate;
}

/** The failures that a send has waited through, since the sink had `progress` records safe. */
interface Patience {
  streak: Streak;
  progress: number;
}

/** Takes the records of `send` and of endpoints into the sink, first come first served. */
export class Submissions implements WayIn, SubmissionHost {
  readonly #parts: SubmissionsParts;
  /** Those whose records are not all in a batch yet. */
  readonly #line = new WaitingLine<Submission>();
  /** The sends that have no outcome yet. An endpoint's request has a deadline instead. */
  readonly #sends = new Map<Submission, Patience>();
  /** Those who have withdrawn, and still have records to be dropped. */
  readonly #withdrawn = new Set<Submission>();
  /** Dropping records copies their batch, so withdrawals that come together share one pass. */
  readonly #dropTimer: Timer;
  #failedRequests = 0;
  #hasBeenUsed = false;

  constructor(parts: SubmissionsParts) {
    this.#parts = parts;
    this.#dropTimer = new Timer(parts.clock, () => parts.dropper.dropWithdrawn());
    parts.submitters.join(this);
  }

  /** How many requests of endpoints have had records that were not delivered. */
  get failedRequests(): number {
    return this.#failedRequests;
  }

  /** A sink that is opened and given nothing is there to drain its backlog. */
  get keepsProcessAlive(): boolean {
    return !this.#hasBeenUsed || this.hasWaitingRecords;
  }

  get isClosed(): boolean {
    return this.#parts.gate.isClosed;
  }

  get isClosing(): boolean {
    return this.#parts.status.isClosing;
  }

  get hasWaitingRecords(): boolean {
    return this.#line.some(({ withdrawal }) => withdrawal === undefined);
  }

  submit(records: unknown, options: SubmitOptions): Submitted {
    const submission = new Submission(options, this);
    this.#hasBeenUsed = true;
    let isToBeHeld = false;
    const outcome = this.#enter(submission, records, options, () => isToBeHeld);
    return {
      outcome,
      withdraw: (cause) => submission.withdraw(cause),
      hold: () => {
        isToBeHeld = true;
        this.#parts.durability.holdPending();
      },
    };
  }

  caughtUp(): Promise<unknown> | undefined {
    return this.#line.passed();
  }

  charge(charge: Charge): void {
    for (const send of this.#sends.keys()) this.#chargeSend(send, charge);
  }

  onWithdrawn(submission: Submission): void {
    if (submission.way === "request") this.#failedRequests++;
    this.#withdrawn.add(submission);
    this.#dropTimer.set(0);
  }

  /** Waits for the submission's turn, feeds its records in, and resolves with their outcome. */
  async #enter(
    submission: Submission,
    records: unknown,
    { codec, storesFirst }: SubmitOptions,
    isToBeHeld: () => boolean,
  ): Promise<Failure | undefined> {
    const { batcher, durability, gate } = this.#parts;
    const line = this.#line;
    line.join(submission);
    if (submission.way === "send") this.#startBudget(submission);
    try {
      if (line.first !== submission || batcher.isEncoding) {
        await until(submission.changes, () => line.first === submission || !!submission.withdrawal);
      }
      // One that has withdrawn does not wait for its turn, and so cannot share the usual codec.
      const own = line.first === submission ? codec.shared() : codec.fresh();
      const wait = new Feed(gate, submission, own).write(records);
      if (wait) await wait;
    } catch (error) {
      submission.undelivered(() => [], error);
    }
    line.leave(submission);
    line.first?.wake();
    if (storesFirst) durability.gather();
    if (storesFirst || isToBeHeld()) durability.holdPending();
    else batcher.hurry();
    const failure = await submission.settled();
    this.#sends.delete(submission);
    this.#withdrawn.delete(submission);
    if (this.#withdrawn.size === 0) this.#dropTimer.clear();
    return failure;
  }

  #startBudget(send: Submission): void {
    const { blocker } = this.#parts.transport;
    this.#sends.set(send, { streak: new Streak(), progress: 0 });
    if (!blocker) return;
    // A send does not wait out a lockout, nor a `Retry-After` that is longer than it may take.
    this.#chargeSend(send, { verdict: blocker, failure: "probe", isFatal: !!blocker.isDenied });
  }

  #chargeSend(send: Submission, { verdict, failure, isFatal }: Charge): void {
    const { ledger: { counts }, budgets } = this.#parts;
    const patience = this.#sends.get(send)!;
    const progress = counts.written + counts.held;
    // The budget starts again whenever the server or the store takes records.
    if (patience.progress < progress) patience.streak = new Streak();
    patience.progress = progress;
    budgets.count(patience.streak, failure);
    if (isFatal || budgets.isSpent("send", patience.streak, verdict)) send.withdraw(verdict.error);
  }
}
