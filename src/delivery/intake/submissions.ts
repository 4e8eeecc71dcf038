import { Timer } from "../../base/async/clock.ts";
import { Notifier, until } from "../../base/async/notifier.ts";
import type { Context, Failure } from "../context.ts";
import type { Submission, SubmitOptions } from "../submit.ts";
import { extend, type IsSpent, newStreak } from "../transport/retry.ts";
import type { Setback } from "../transport/verdict.ts";
import { CLOSED } from "./adder.ts";
import { createFeed, type FeedOwner, type Intake } from "./feed.ts";

type Failed = { verdict: Setback; failure: string };

/** What submissions work with. */
export interface SubmissionsParts {
  readonly intake: Intake;
  readonly isSpent: IsSpent;
  /** Hands back the unsent records of those who have withdrawn. */
  readonly drop: () => void;
  /** Moves what is pending to the store. With `gather`, it then waits there for one flush interval. */
  readonly hold: (gather?: boolean) => void;
}

/** Takes the records of `send` and of endpoints into the sink, first come first served. */
export interface Submissions {
  /** How many requests of endpoints have had records that were not delivered. */
  readonly failedRequests: number;
  submit(records: unknown, options: SubmitOptions): Submission;
  /** Resolves once the records submitted so far are in a batch. Returns nothing if they already are. */
  caughtUp(): Promise<unknown> | undefined;
  /** Whether any records still wait to enter a batch. */
  isWaiting(): boolean;
  /** Counts a failure that holds up every send against each one's own retry budget. */
  charge(attempt: Failed, isFatal: boolean): void;
}

export function createSubmissions(
  context: Context,
  { intake, isSpent, drop, hold }: SubmissionsParts,
): Submissions {
  const { batcher, ledger, pool } = intake;
  /** Those whose records are not all in a batch, oldest first, and how to tell each that it is next. */
  const line = new Map<FeedOwner, () => void>();
  /** For each send that has no outcome yet, the function that charges it. */
  const sends = new Set<Submissions["charge"]>();
  /** Dropping records copies their batch, so withdrawals that come together share one pass. */
  const dropTimer = new Timer(context.clock, drop);
  let withdrawing = 0;

  function submit(
    records: unknown,
    { way, codec, reject, undelivered, storesFirst }: SubmitOptions,
  ): Submission {
    const changes = new Notifier();
    const notify = (): void => changes.notify();
    let openSpans = 0;
    let holds = false;
    let streak = newStreak();
    let progress = 0;
    let hasLost = false;
    let isSettled = false;

    function withdraw(cause: unknown): void {
      if (owner.withdrawal || isSettled) return;
      owner.withdrawal = { cause };
      if (way === "request") submissions.failedRequests++;
      withdrawing++;
      dropTimer.set(0);
      notify();
    }

    function charge({ verdict, failure }: Failed, isFatal?: boolean): void {
      const { error, afterMs } = verdict as Setback;
      // The budget starts again whenever the server or the store takes records.
      const { written, held } = ledger.counts;
      if (progress < written + held) streak = newStreak();
      progress = written + held;
      extend(streak, failure === "probe", context);
      if (isFatal || isSpent(way, streak, afterMs)) withdraw(error);
    }

    const owner: FeedOwner & { withdrawal: Failure | undefined } = {
      way,
      withdrawal: undefined,
      changes,
      countSpan: (change) => (openSpans += change, notify()),
      reject: (rejection) => void reject(rejection),
      // Once one record has failed, the rest are not sent.
      undelivered(texts, cause) {
        hasLost = true;
        undelivered?.(texts());
        withdraw(cause ?? new Error(CLOSED));
      },
    };
    const isFirst = (): boolean => line.keys().next().value === owner;

    async function run(): Promise<Failure | undefined> {
      line.set(owner, notify);
      if (way === "send") {
        const blocker = pool.blocker;
        // A send does not wait out a lockout, nor a `Retry-After` that is longer than it may take.
        if (blocker) charge({ verdict: blocker, failure: "probe" }, blocker.isDenied);
        sends.add(charge);
      }
      try {
        if (line.size > 1 || batcher.isEncoding) {
          await until(changes, () => isFirst() || !!owner.withdrawal);
        }
        const wait = createFeed(intake, owner, codec(isFirst())).write(records);
        if (wait) await wait;
      } catch (error) {
        owner.undelivered(() => [], error);
      }
      line.delete(owner);
      line.values().next().value?.();
      notify();
      if (holds || storesFirst) hold(storesFirst);
      else batcher.hurry();
      await until(changes, () => openSpans === 0);
      isSettled = true;
      sends.delete(charge);
      if (owner.withdrawal && --withdrawing === 0) dropTimer.clear();
      return hasLost ? owner.withdrawal : undefined;
    }

    return { outcome: run(), withdraw, hold: () => (holds = true, hold()) };
  }

  const submissions = {
    failedRequests: 0,
    submit,
    isWaiting: () => [...line.keys()].some((owner) => !owner.withdrawal),
    caughtUp() {
      if (line.size === 0) return;
      return Promise.all(
        [...line.keys()].map((owner) => until(owner.changes!, () => !line.has(owner))),
      );
    },
    charge: (attempt: Failed, isFatal: boolean) =>
      sends.forEach((charge) => charge(attempt, isFatal)),
  };
  return submissions;
}
