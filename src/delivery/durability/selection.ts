import { type Size, sizeOf } from "../../base/batch.ts";
import { batchesOf, isHeld, type Job } from "../queue/job.ts";

/** The reasons to store a job, and the room for it. */
export interface StoreNeeds {
  /** Jobs before this `seq` are stored. It is `Infinity` when all are, as in an outage. */
  readonly before: number;
  /** This many jobs at the head of the queue cannot be sent until they are stored. */
  readonly required: number;
  /** While the backlog drains, jobs of about this many bytes may join it. */
  readonly creditBytes: number;
  /** What the store has now, and what a job of a given size would add to that. */
  readonly storedBytes: number;
  readonly costOf: (size: Size) => number;
  readonly maxStoredBytes: number;
}

/** The next jobs to store. They are always the oldest, so the store keeps the records' order. */
export function* jobsToStore(jobs: readonly Job[], needs: StoreNeeds): Generator<Job> {
  let { storedBytes, creditBytes } = needs;
  for (const [index, job] of jobs.entries()) {
    if (isHeld(job) || job.parts.length === 0) continue;
    const isRequired = index < needs.required;
    if (job.isBeingStored || !(isRequired || job.seq < needs.before || creditBytes > 0)) return;
    const bytes = needs.costOf(sizeOf(batchesOf(job)));
    // The first job is stored even past the limit if it has to be, or it would wait for ever.
    if (storedBytes + bytes > needs.maxStoredBytes && !(isRequired && index === 0)) return;
    storedBytes += bytes;
    creditBytes -= bytes;
    yield job;
  }
}
