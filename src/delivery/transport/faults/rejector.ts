import { recordAt } from "../../../base/batch.ts";
import type { Rejection } from "../../../base/codec.ts";
import type { Destination } from "../../destination.ts";
import type { Durability } from "../../durability/durability.ts";
import {
  batchesOf,
  type Fault,
  isHeld,
  type Job,
  spanAt,
  type Submitter,
} from "../../queue/job.ts";
import type { Queue } from "../../queue/queue.ts";
import type { Objection } from "../verdict.ts";
import { isolate } from "./isolate.ts";

/** What the rejector works with. */
export interface RejectorParts {
  readonly destination: Pick<Destination, "textOf" | "onRefused">;
  readonly queue: Queue;
  readonly durability: Pick<Durability, "stored" | "rejectHeld" | "scheduleCommit">;
}

/**
 * Acts on an objection to a job's first part: it hands back the records that are proven bad, and
 * regroups the rest. It waits for no callback, so the job's request slot is free for whatever the
 * callback sends. The one exception is a held record on a full disk, in `RefusedRecords.take`.
 */
export class Rejector {
  readonly #parts: RejectorParts;

  constructor(parts: RejectorParts) {
    this.#parts = parts;
  }

  async handle(job: Job, objection: Objection): Promise<void> {
    const { queue, durability } = this.#parts;
    const count = job.parts[0].batch.ends.length;
    const { faults, rest } = isolate(batchesOf(job), objection);
    // Whether its records have a submitter depends on how a commit that is under way ends.
    while (job.isBeingStored) await durability.stored();
    if (!isHeld(job)) this.#rejectPending(job, faults);
    else if (faults.length > 0) {
      await durability.rejectHeld(faults.map((fault) => this.#rejectionOf(job, fault)));
    }
    // Until now a commit saw the job whole, so nothing has passed these records.
    queue.rejected(job, faults, rest);
    if (objection.hasStoredRest && faults.length < count) queue.written(job);
  }

  /** No commit passes a record until its submitter has taken it. One that nobody takes stays pinned. */
  #rejectPending(job: Job, faults: readonly Fault[]): void {
    const { queue, durability } = this.#parts;
    const answers = faults
      .map((fault) => submitterOf(job, fault).reject(this.#rejectionOf(job, fault)))
      .filter((answer) => answer !== undefined);
    if (answers.length === 0) return;
    const unpin = queue.pin(job);
    let allTaken = true;
    for (const answer of answers) {
      answer.then((wasTaken) => {
        allTaken &&= wasTaken;
        if (answer !== answers.at(-1) || !allTaken) return;
        unpin();
        durability.scheduleCommit();
      });
    }
  }

  #rejectionOf(job: Job, fault: Fault): Rejection {
    const { destination } = this.#parts;
    const { batch } = job.parts[fault.part];
    const record = recordAt(batch, fault.index);
    const line = destination.textOf(record, batch.layout);
    const lineNumber = job.lineNumbers?.[indexInJob(job, fault)];
    destination.onRefused?.(record);
    const { code, reason } = fault;
    return lineNumber ? { code, reason, line, lineNumber } : { code, reason, line };
  }
}

function indexInJob(job: Job, { part, index }: Fault): number {
  return job.parts[part].indices?.[index] ?? index;
}

function submitterOf(job: Job, fault: Fault): Submitter {
  return spanAt(job, indexInJob(job, fault))!.submitter;
}
