import type { Clock } from "../../base/async/clock.ts";
import type { RequestLimit } from "./request_limit.ts";
import { isSetback, type Setback, type Verdict, wasTried } from "./verdict.ts";

/** openGemini locks a user out for this long after five wrong passwords. */
const MIN_PAUSE_MS = 30_000;

/**
 * Keeps wrong credentials from locking their user out. Until they have been accepted, one request
 * goes at a time, and after they have been refused, none goes for a while.
 */
export class LockoutGuard implements RequestLimit {
  readonly maxRecords = Infinity;
  readonly #clock: Clock;
  readonly #pauseMs: number;
  #areAccepted = false;
  #inFlight = 0;
  #denial: Setback | undefined;
  #pausedUntil = 0;

  constructor(clock: Clock, pauseMs: number) {
    this.#clock = clock;
    this.#pauseMs = Math.max(pauseMs, MIN_PAUSE_MS);
  }

  /** The answer that refused the credentials, for as long as the pause after it lasts. */
  get denial(): Setback | undefined {
    return this.#clock.now() < this.#pausedUntil ? this.#denial : undefined;
  }

  opensAt(): number {
    return !this.#areAccepted && this.#inFlight > 0 ? Infinity : this.#pausedUntil;
  }

  started(): void {
    this.#inFlight++;
  }

  ended(_records: number, verdict: Verdict): void {
    this.#inFlight--;
    if (!isSetback(verdict)) this.#areAccepted ||= wasTried(verdict);
    else if (verdict.isDenied) {
      this.#areAccepted = false;
      this.#denial = verdict;
      this.#pausedUntil = this.#clock.now() + this.#pauseMs;
    }
  }
}
