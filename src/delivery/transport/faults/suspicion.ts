import type { Part } from "../../queue/job.ts";

/** A job becomes a suspect after more unknown errors than a default retry budget allows. */
export const TRIES_BEFORE_SUSPICION = 4;

/** How many writes of the sink have succeeded and failed so far. */
export interface Tally {
  readonly successes: number;
  readonly failures: number;
}

/**
 * Makes the function that is told each time a part of one job fails with an unknown error. It
 * returns whether to treat that as a refusal, which splits the part or hands back its only record.
 *
 * The evidence against a part is that other writes succeeded between its tries. In an outage every
 * write fails, so there is none.
 */
export function weighEvidence(maxRetries: number): (part: Part, now: Tally) => boolean {
  const cases = new WeakMap<Part, Tally & { strikes: number }>();
  let latest: Tally | undefined;
  return (part, now) => {
    // The half of a split part has no history of its own, and goes by the job's.
    const before = cases.get(part) ?? { ...latest ?? now, strikes: 0 };
    const othersWorked = now.successes > before.successes;
    // Once there is evidence, further tries count for as long as no other write fails.
    const counts = othersWorked || (before.strikes > 0 && now.failures === before.failures + 1);
    const strikes = before.strikes + +counts;
    cases.set(part, { ...latest = { ...now }, strikes });
    return part.batch.ends.length > 1 ? othersWorked : counts && strikes > maxRetries;
  };
}
