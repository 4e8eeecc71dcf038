import type { Clock } from "../../base/async/clock.ts";
import type { RequestLimit } from "./request_limit.ts";
import { type Verdict, wasTried } from "./verdict.ts";

/**
 * Keeps the records of all requests to `maxRecordsPerSecond`. A request has at most one second's
 * records, and the next one waits for the time that they stand for. Idle time saves nothing up.
 */
export class RateLimit implements RequestLimit {
  readonly maxRecords: number;
  readonly #clock: Clock;
  readonly #msPerRecord: number;
  /** When the records that have been sent are paid for. */
  #paidAt = -Infinity;

  constructor(clock: Clock, recordsPerSecond = Infinity) {
    this.maxRecords = recordsPerSecond;
    this.#clock = clock;
    this.#msPerRecord = 1000 / recordsPerSecond;
  }

  opensAt(records: number): number {
    return records > 0 && this.#msPerRecord > 0 ? this.#paidAt : -Infinity;
  }

  started(records: number): void {
    this.#paidAt = Math.max(this.#paidAt, this.#clock.now()) + records * this.#msPerRecord;
  }

  ended(records: number, verdict: Verdict): void {
    if (!wasTried(verdict)) this.#paidAt -= records * this.#msPerRecord;
  }
}
