import { type Changes, Notifier, until } from "../../base/async/notifier.ts";
import type { Rejection } from "../../base/codec.ts";
import { closedError } from "../causes.ts";
import type { Failure } from "../status.ts";
import type { SubmitOptions } from "../submit.ts";
import type { FeedOwner } from "./feed.ts";

/** The records of one `send`, or of one request to an endpoint, and what has become of them so far. */
export class Submission implements FeedOwner {
  readonly way: SubmitOptions["way"];
  readonly needsUndelivered: boolean;
  /** It came too late, and all its records are turned away. */
  readonly isPaused: boolean;
  readonly #changes = new Notifier();
  readonly changes: Changes = this.#changes;
  readonly #options: SubmitOptions;
  readonly #host: SubmissionHost;
  #withdrawal: Failure | undefined;
  #openSpans = 0;
  #hasLost = false;
  #isSettled = false;

  constructor(options: SubmitOptions, host: SubmissionHost) {
    this.way = options.way;
    this.needsUndelivered = options.undelivered !== undefined;
    this.isPaused = host.isClosed;
    this.#options = options;
    this.#host = host;
  }

  get withdrawal(): Failure | undefined {
    return this.#withdrawal;
  }

  get mayWait(): boolean {
    return this.#withdrawal === undefined && !this.isPaused && !this.#host.isClosing;
  }

  /** Takes back the records that are not yet sent or stored. */
  withdraw(cause: unknown): void {
    if (this.#withdrawal || this.#isSettled) return;
    this.#withdrawal = { cause };
    this.#host.onWithdrawn(this);
    this.#changes.notify();
  }

  /** Has those who wait for it look again. */
  wake(): void {
    this.#changes.notify();
  }

  /** Resolves once no record of it is pending: with the reason, if any was undelivered. */
  async settled(): Promise<Failure | undefined> {
    await until(this.changes, () => this.#openSpans === 0);
    this.#isSettled = true;
    return this.#hasLost ? this.#withdrawal : undefined;
  }

  countSpan(change: 1 | -1): void {
    this.#openSpans += change;
    this.#changes.notify();
  }

  reject(rejection: Rejection): undefined {
    this.#options.reject(rejection);
  }

  rejectGiven(rejection: Rejection): undefined {
    this.reject(rejection);
  }

  /** Once one record has failed, the rest are not sent. */
  undelivered(texts: () => string[], cause: unknown): void {
    this.#hasLost = true;
    this.#options.undelivered?.(texts());
    this.withdraw(cause ?? closedError());
  }
}

/** What a submission needs of the line that it stands in. */
export interface SubmissionHost {
  /** New submissions are too late. */
  readonly isClosed: boolean;
  /** Even those that wait already can get no more records in. */
  readonly isClosing: boolean;
  onWithdrawn(submission: Submission): void;
}
