import { type Batch, recordsOf, sizeOf } from "../../base/batch.ts";
import type { Receipt } from "../../checkpoint/journal.ts";
import type { Destination } from "../destination.ts";
import type { Job, Mark } from "./job.ts";
import type { Meter } from "../metrics/meter.ts";
import type { Ledger } from "./ledger.ts";

/**
 * The jobs in memory, and the ledger of their records. In order it has: started
 * jobs, then held ones, then the rest. The store's backlog goes before the rest.
 */
export class Queue {
  readonly jobs: Job[] = [];
  /** How many of the first jobs are started. */
  started = 0;
  readonly #ledger: Ledger;
  /** The earliest job with a record that nobody has. No commit passes it. */
  #floor: Job | undefined;
  readonly #counts: Meter["counts"];
  readonly #destination: Destination;

  constructor(ledger: Ledger, meter: Meter, destination: Destination) {
    this.#ledger = ledger;
    this.#counts = meter.counts;
    this.#destination = destination;
  }

  push(job: Job): void {
    this.jobs.push(job);
  }

  /** Adds a job that was read from the store. */
  pushHeld(job: Job): void {
    const rest = this.jobs.findIndex(({ held, started }) => !held && !started);
    this.jobs.splice(rest < 0 ? this.jobs.length : rest, 0, job);
  }

  /** Takes `batches` of `job` out of the pending or the held. */
  settle(job: Job, batches: readonly Batch[], to: "written" | "rejected" | "undelivered"): void {
    this.#ledger.move(sizeOf(batches), job.held ? "held" : "pending", to);
  }

  /** Notes that `job` is now durable. */
  hold(job: Job, receipt: Receipt): void {
    this.#ledger.move(sizeOf(job.batches), "pending", "held");
    job.receipts = [receipt];
    this.#release(job);
  }

  /** Notes that `job`, which is not held, has a record that nobody took. */
  block(job: Job): void {
    if (!this.#floor || job.seq < this.#floor.seq) this.#floor = job;
  }

  /** Hands back what is left of `job`, which is not held, and removes it. */
  fail(job: Job, cause: unknown): void {
    for (const { batch, indices } of job.parts) {
      for (const [i, record] of recordsOf(batch).entries()) {
        const text = this.#destination.textOf(record, batch.layout);
        job.ownerOf(indices?.[i] ?? i)?.undelivered(text, cause);
      }
    }
    if (job.parts.length > 0) this.#counts.failedBatches++;
    this.settle(job, job.batches, "undelivered");
    job.parts = [];
    this.remove(job);
  }

  remove(job: Job): void {
    this.jobs.splice(this.jobs.indexOf(job), 1);
    if (job.started) this.started--;
    this.#release(job);
  }

  /** The mark before the first record that a crash would lose, if there is one. */
  firstAtRisk(): Mark | undefined {
    const job = this.jobs.find((j) => !j.held && !j.storing && j.parts.length > 0);
    const floor = this.#floor;
    return (floor && (!job || floor.seq < job.seq) ? floor : job)?.before;
  }

  #release(job: Job): void {
    for (const { owner } of job.spans) owner.open--;
    job.spans = [];
  }
}
