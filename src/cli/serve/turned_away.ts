import type { Clock } from "../../base/async/clock.ts";
import { type HttpError, OverLimit } from "../../source/answers.ts";
import type { Log } from "./log.ts";
import { NotServed } from "./places.ts";
import { RecentReasons } from "./recent.ts";
import { flagOfLimit } from "./settings.ts";

const CAUSES_BY_STATUS: Readonly<Record<number, string>> = {
  400: "bad-request",
  401: "credentials",
  404: "route",
  405: "route",
  413: "too-large",
  415: "format",
  503: "unavailable",
};
const NOT_SERVED = "database";

/** Counts and logs the requests that get an error for an answer. */
export class TurnedAway {
  readonly recent = new RecentReasons();
  /** Every cause is there from the start, so that Prometheus sees its first increase. */
  readonly #counts = new Map([...Object.values(CAUSES_BY_STATUS), NOT_SERVED].map((c) => [c, 0]));
  readonly #clock: Clock;
  readonly #log: Log;

  constructor(clock: Clock, log: Log) {
    this.#clock = clock;
    this.#log = log;
  }

  get counts(): ReadonlyMap<string, number> {
    return this.#counts;
  }

  add(error: HttpError): void {
    const { status, message } = error;
    const cause = error instanceof NotServed ? NOT_SERVED : CAUSES_BY_STATUS[status];
    this.#counts.set(cause, this.#counts.get(cause)! + 1);
    const wayOut = error instanceof OverLimit ? `, or raise --${flagOfLimit(error.option)}` : "";
    const reason = message + wayOut;
    const kind = reason.replace(/"(?:[^"\\]|\\.)*"|\d+/g, "");
    const subject = String(status);
    this.recent.add(kind, { reason, subject, example: undefined, at: this.#clock.now() });
    this.#log.add(`Answered ${status}: ${reason}`, kind);
  }
}
