import { type Changes, Notifier, until } from "../base/async/notifier.ts";
import type { DeliveryErrorCode } from "./causes.ts";

/** The phases of a sink, in order. It may skip some, and it never goes back. */
const PHASES = [
  /** The checkpoint is being read. Nothing is sent yet. */
  "opening",
  "running",
  /** The caller has asked it to end. It still takes what it was given, and only the last tries remain. */
  "finishing",
  /** It delivers the records that it has, and takes new ones only from its own callbacks. */
  "draining",
  /** It takes no more records at all, and delivers the rest. */
  "closing",
  /** It sends nothing more, and holds or hands back what is left. */
  "stopping",
  /** Every record is accounted for. */
  "stopped",
] as const;

export type Phase = typeof PHASES[number];

/** Why something has failed. A cause may be any value, so it is kept in an object. */
export interface Failure {
  readonly cause: unknown;
  /** It is given where the cause does not show it, as the reason of a signal does not. */
  readonly code?: DeliveryErrorCode | undefined;
}

/** Why a sink has to stop, and what becomes of its pending records. */
export interface StopRequest extends Failure {
  /** They go to the checkpoint store, if there is one. Otherwise they are handed back. */
  readonly hold: boolean;
}

const FINISHING = PHASES.indexOf("finishing");
const DRAINING = PHASES.indexOf("draining");
const CLOSING = PHASES.indexOf("closing");
const STOPPING = PHASES.indexOf("stopping");

/**
 * Where a sink is in its life. Any part may request its end here. It calls nobody: the coordinator
 * follows its changes, and does the work of each phase.
 */
export class Status {
  readonly #changes = new Notifier();
  readonly changes: Changes = this.#changes;
  #index = 0;
  #isFinishRequested = false;
  #isCloseRequested = false;
  #closeFailure: Failure | undefined;
  #failure: StopRequest | undefined;
  #abortion: Failure | undefined;

  get phase(): Phase {
    return PHASES[this.#index];
  }

  get isOpening(): boolean {
    return this.phase === "opening";
  }

  /** It is finishing, or in a later phase. The next three questions include later phases too. */
  get isFinishing(): boolean {
    return this.#index >= FINISHING;
  }

  get isDraining(): boolean {
    return this.#index >= DRAINING;
  }

  get isClosing(): boolean {
    return this.#index >= CLOSING;
  }

  get isStopping(): boolean {
    return this.#index >= STOPPING;
  }

  get isStopped(): boolean {
    return this.phase === "stopped";
  }

  get maySend(): boolean {
    return !this.isOpening && !this.isStopping;
  }

  /** This may be true before the sink has opened, when its phase cannot say so yet. */
  get isFinishRequested(): boolean {
    return this.#isFinishRequested;
  }

  get isCloseRequested(): boolean {
    return this.#isCloseRequested;
  }

  /** Why the sink closes, if that is a fault which did not keep it from delivering. */
  get closeFailure(): Failure | undefined {
    return this.#closeFailure;
  }

  /** What stopped the sink before it had delivered everything. A close that runs to its end has none. */
  get failure(): StopRequest | undefined {
    return this.#failure;
  }

  /** Why the sink no longer waits for anything outside it, if `signal` or a deadline has fired. */
  get abortion(): Failure | undefined {
    return this.#abortion;
  }

  /** Resolves once the sink is in `phase` or a later one. */
  reach(phase: Phase): Promise<void> {
    return until(this.changes, () => this.#index >= PHASES.indexOf(phase));
  }

  /** Moves on to `phase`, unless the sink is there or past it. */
  advance(phase: Phase): void {
    this.#index = Math.max(this.#index, PHASES.indexOf(phase), this.#requestedIndex());
    this.#changes.notify();
  }

  /** Says that the caller waits for the sink to end. */
  requestFinish(): void {
    this.#isFinishRequested = true;
    this.#followRequests();
  }

  /** Asks the sink to deliver what it was given, and then to stop: with `failure`, if one is given. */
  requestClose(failure?: Failure): void {
    this.#isCloseRequested = true;
    this.#closeFailure ??= failure;
    this.requestFinish();
  }

  /** Ends the sink at once. Only the first request counts. */
  requestStop(request: StopRequest): void {
    if (this.isStopping) return;
    this.#failure = request;
    this.advance("stopping");
  }

  /** Ends the sink at once, and lets no further request start. */
  requestAbort(cause: unknown): void {
    this.#abortion = { cause, code: "aborted" };
    this.requestStop({ ...this.#abortion, hold: true });
  }

  /** The code that came with `cause`, if the sink is ending because of that. */
  codeOf(cause: unknown): DeliveryErrorCode | undefined {
    const failures = [this.#abortion, this.#closeFailure, this.#failure];
    return failures.find((failure) => failure?.code && failure.cause === cause)?.code;
  }

  /**
   * Checks an invariant that the promise rests on, and returns whether it holds. If not, the sink
   * ends and hands its records back. It does not throw, so that no change is left half made.
   */
  assert(holds: boolean, invariant: string): boolean {
    if (holds) return true;
    const cause = new Error(
      `The sink has found a fault in itself, and has stopped: it should hold that ${invariant}. ` +
        "Please report this",
    );
    this.#failure ??= { cause, hold: false };
    this.advance("stopping");
    return false;
  }

  #followRequests(): void {
    if (this.isOpening) this.#changes.notify();
    else this.advance(this.phase);
  }

  /** The phase that the requests so far lead to at once. After a failure, no record may get in. */
  #requestedIndex(): number {
    if (this.#closeFailure) return CLOSING;
    return this.#isFinishRequested ? FINISHING : 0;
  }
}
