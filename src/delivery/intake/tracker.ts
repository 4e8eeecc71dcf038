import type { Rejection } from "../../base/codec.ts";
import { Notifier, until } from "../../base/async/notifier.ts";
import type { Way } from "../queue/job.ts";
import type { Outcome } from "../submit.ts";
import type { FeedOwner } from "./feed.ts";

/** Follows the records of one submission, and works out their outcome. */
export class Tracker implements FeedOwner {
  readonly way: Way;
  readonly changed = new Notifier();
  readonly outcome: Promise<Outcome>;
  readonly #report: (rejection: Rejection) => Promise<unknown>;
  readonly #onWithdraw: () => void;
  readonly #rejected: Rejection[] = [];
  #reports: Promise<unknown> = Promise.resolve();
  #openSpans = 0;
  #isFed = false;
  #failure: Outcome["failure"];
  #callbackFailure: Outcome["callbackFailure"];

  /** `report` gives a bad record to the callbacks. `onWithdraw` has its unsent records dropped. */
  constructor(
    way: Way,
    report: (rejection: Rejection) => Promise<unknown>,
    onWithdraw: () => void,
  ) {
    this.way = way;
    this.#report = report;
    this.#onWithdraw = onWithdraw;
    this.outcome = this.#settle();
  }

  get isWithdrawn(): boolean {
    return this.#failure !== undefined;
  }

  /** Notes that each of its records is in a batch, or has been handed back. */
  fed(): void {
    this.#isFed = true;
    this.changed.notify();
  }

  withdraw(cause: unknown): void {
    if (this.#failure) return;
    this.#failure = { cause };
    this.#onWithdraw();
    this.changed.notify();
  }

  spanOpened(): void {
    this.#openSpans++;
  }

  spanSettled(): void {
    this.#openSpans--;
    this.changed.notify();
  }

  /** Delivery does not wait for the callbacks, since the outcome has the record in any case. */
  reject(rejection: Rejection): Promise<boolean> {
    this.#rejected.push(rejection);
    this.#reports = this.#reports.then(() => this.#callbackFailure ?? this.#report(rejection))
      .catch((cause) => this.#callbackFailure = { cause });
    return Promise.resolve(true);
  }

  /** Once one record has failed, the rest are not sent. */
  undelivered(_texts: () => string[], cause: unknown): void {
    this.withdraw(cause);
  }

  async #settle(): Promise<Outcome> {
    await until(this.changed, () => this.#isFed && this.#openSpans === 0);
    await this.#reports;
    return {
      rejected: this.#rejected,
      failure: this.#failure,
      callbackFailure: this.#callbackFailure,
    };
  }
}
