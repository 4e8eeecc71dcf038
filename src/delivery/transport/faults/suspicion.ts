import type { Part } from "../../queue/job.ts";

/** A job becomes a suspect after more unknown errors than a default retry budget allows. */
const ERRORS_BEFORE_SUSPICION = 4;

/** How many writes of the sink have succeeded and failed so far. */
export interface Tally {
  readonly successes: number;
  readonly failures: number;
}

/**
 * Weighs whether a job's own records cause the unknown errors that it meets. The evidence against a
 * part is that other writes succeeded between its tries. In an outage every write fails, so there is
 * none, and no record is blamed.
 */
export class Suspicion {
  readonly #maxRetries: number;
  readonly #cases = new WeakMap<Part, Tally & { strikes: number }>();
  #latest: Tally | undefined;
  #errors = 0;

  constructor(maxRetries: number) {
    this.#maxRetries = maxRetries;
  }

  /** Notes an unknown error, and returns whether the job has had enough of them to be a suspect. */
  noteError(): boolean {
    this.#errors++;
    return this.#errors >= ERRORS_BEFORE_SUSPICION;
  }

  /** Notes a failed try of a suspect's `part`, and returns whether to treat that as a refusal. */
  isGuilty(part: Part, { successes, failures }: Tally): boolean {
    const now = { successes, failures };
    // The half of a split part has no history of its own, and goes by the job's.
    const before = this.#cases.get(part) ?? { ...this.#latest ?? now, strikes: 0 };
    const othersWorked = successes > before.successes;
    // Once there is evidence, further tries count for as long as no other write fails.
    const isStrike = othersWorked || (before.strikes > 0 && failures === before.failures + 1);
    const strikes = before.strikes + (isStrike ? 1 : 0);
    this.#latest = now;
    this.#cases.set(part, { ...now, strikes });
    // Splitting a part harms nobody, while handing back its only record needs more proof.
    return part.batch.ends.length > 1 ? othersWorked : isStrike && strikes > this.#maxRetries;
  }
}
