import { type Changes, Notifier } from "../../base/async/notifier.ts";
import type { Rejection } from "../../base/codec.ts";
import type { Callbacks } from "../callbacks.ts";
import { DeliveryError } from "../error.ts";
import type { Ledger } from "../queue/ledger.ts";
import type { Status } from "../status.ts";
import type { HeldRejectionTaker } from "../submit.ts";
import type { FailedAttempt } from "../transport/task.ts";

/** A failure that holds up every record, as each submitter's retry budget sees it. */
export interface Charge extends Pick<FailedAttempt, "verdict" | "failure"> {
  /** No retry would help. */
  readonly isFatal: boolean;
}

/** One way by which records come in, as the rest of the engine sees it. */
export interface WayIn {
  /** Resolves once all that it was given so far is in a batch. Returns nothing if it already is. */
  caughtUp(): Promise<unknown> | undefined;
  /** Whether it keeps records that are in no batch yet. */
  readonly hasWaitingRecords?: boolean;
  /** Whether its callers expect the process to run until the held records are written. */
  readonly keepsProcessAlive: boolean;
  /** Hands back the records that are in no batch yet, unless they can be encoded now. */
  abandonWaiting?(cause: unknown): void;
  /** Counts a failure against each of its callers who has a retry budget of their own. */
  charge?(charge: Charge): void;
  /** Resolves once the user's callbacks have returned for all that it has handed back so far. */
  callbacksReturned?(): Promise<unknown>;
}

/** The stream differs from the other ways in, because its failure ends the sink. */
export interface StreamWayIn extends WayIn {
  /** Whether it answers for the records that are held. */
  readonly isInUse: boolean;
  /** Whether any of its records is neither settled nor held. */
  readonly hasPending: boolean;
  /** Gives a bad record to `onReject`. If there is none or it throws, the stream ends. */
  reject(rejection: Rejection): Promise<boolean>;
  callbacksReturned(): Promise<unknown>;
}

/** What `Submitters` works with. */
export interface SubmittersParts {
  readonly status: Status;
  readonly callbacks: Callbacks;
  readonly ledger: Pick<Ledger, "counts">;
}

/**
 * Answers for all who give records to the sink. It knows the ways in, each of which has one submitter
 * or many. They are built last and join it, so the parts before them can ask without knowing any.
 */
export class Submitters {
  readonly #changes = new Notifier();
  /** Fires when `letsProcessExit` may have changed. */
  readonly changes: Changes = this.#changes;
  readonly #parts: SubmittersParts;
  readonly #ways: WayIn[] = [];
  #stream: StreamWayIn | undefined;
  #hasEndpoint = false;
  #flushes = 0;
  #endpointTaker: HeldRejectionTaker | undefined;

  constructor(parts: SubmittersParts) {
    this.#parts = parts;
  }

  join(way: WayIn): void {
    this.#ways.push(way);
  }

  joinStream(stream: StreamWayIn): void {
    this.#stream = stream;
    this.join(stream);
  }

  /** Notes an endpoint that writes to the sink. The first `taker` gets held records that are bad. */
  joinEndpoint(taker: HeldRejectionTaker | undefined): void {
    this.#hasEndpoint = true;
    this.#endpointTaker ??= taker;
  }

  get stream(): StreamWayIn | undefined {
    return this.#stream;
  }

  get hasWaitingRecords(): boolean {
    return this.#ways.some((way) => way.hasWaitingRecords);
  }

  /** Whether any record needs the destination to be prepared. */
  get needsDestination(): boolean {
    return this.#isStreamInUse || this.#parts.ledger.counts.held > 0 || this.hasWaitingRecords;
  }

  /** Whether the stream would fail if the destination could not be prepared. */
  get streamAwaitsPreparation(): boolean {
    return this.#isStreamInUse;
  }

  /** Whether the stream would fail if a job were given up. Held records may be the stream's. */
  get streamAwaitsDelivery(): boolean {
    const hasHeld = this.#parts.ledger.counts.held > 0;
    return (this.#stream?.hasPending ?? false) || (hasHeld && this.#isStreamInUse);
  }

  /** Every record is held and nobody waits for one, so a script may end. The next start sends them. */
  get letsProcessExit(): boolean {
    const { status, ledger } = this.#parts;
    if (ledger.counts.pending > 0 || status.isFinishing) return false;
    if (this.#flushes > 0 || this.#hasEndpoint) return false;
    return !this.#ways.some((way) => way.keepsProcessAlive);
  }

  /** Keeps the process alive while a caller waits for `flush`. */
  async keepAliveFor(flush: Promise<void>): Promise<void> {
    this.#flushes++;
    this.#changes.notify();
    try {
      await flush;
    } finally {
      this.#flushes--;
      this.#changes.notify();
    }
  }

  /** Whether any callback could take a bad record that has no submitter. */
  get hasTaker(): boolean {
    const { callbacks } = this.#parts;
    return this.#endpointTaker !== undefined || callbacks.hasOnReject || callbacks.hasOnError;
  }

  /** Resolves once all that was given so far is in a batch. Returns nothing if it already is. */
  caughtUp(): Promise<unknown> | undefined {
    const waits = this.#ways.map((way) => way.caughtUp());
    return waits.some((wait) => wait !== undefined) ? Promise.all(waits) : undefined;
  }

  abandonWaiting(cause: unknown): void {
    for (const way of this.#ways) way.abandonWaiting?.(cause);
  }

  charge(charge: Charge): void {
    for (const way of this.#ways) way.charge?.(charge);
  }

  async callbacksReturned(): Promise<void> {
    for (const way of this.#ways) await way.callbacksReturned?.();
  }

  /**
   * Hands back a held record that the server has just refused, and resolves with whether anyone took
   * it. It has no submitter any more. It goes to the stream if that is in use, or if a close would
   * otherwise tell nobody.
   */
  rejectHeld(rejection: Rejection): Promise<boolean> {
    const { status, callbacks } = this.#parts;
    const onlyCloseCanTell = status.isFinishing && !this.#hasEndpoint && !callbacks.hasOnError;
    if (this.#stream && (this.#isStreamInUse || onlyCloseCanTell)) {
      return this.#stream.reject(rejection);
    }
    if (!this.#hasEndpoint) return this.offer(rejection);
    // The request that the number was of has been answered.
    const { lineNumber: _, ...held } = rejection;
    return this.offer(held);
  }

  /**
   * Offers a bad record to an endpoint that takes them, if there is one. Otherwise it goes to
   * `onReject`, and to `onError` if that is missing or throws.
   */
  async offer(rejection: Rejection): Promise<boolean> {
    const { callbacks } = this.#parts;
    if (this.#endpointTaker) return this.#endpointTaker(rejection);
    const remains = { undelivered: [], rejected: [rejection], pointsHeld: 0 };
    try {
      await callbacks.onReject(rejection, "report")
        ?.catch((cause) => callbacks.onError(new DeliveryError(cause, remains)));
      return true;
    } catch {
      return false;
    }
  }

  get #isStreamInUse(): boolean {
    return this.#stream?.isInUse ?? false;
  }
}
