import { type Changes, Notifier } from "../../base/async/notifier.ts";
import { type Batch, recordsOf, sizeOf } from "../../base/batch.ts";
import type { Receipt } from "../../checkpoint/journal.ts";
import type { Destination } from "../destination.ts";
import type { Status } from "../status.ts";
import {
  batchesOf,
  type ClosedBatch,
  type Fault,
  isHeld,
  type Job,
  mayBeOnServerUnderId,
  type Part,
  type ResumePoint,
  select,
  type Selection,
  type Span,
  spanAt,
  type Submitter,
} from "./job.ts";
import type { Ledger, Outcome } from "./ledger.ts";
import type { Placement } from "./order.ts";

/** Which records to hand back as undelivered, and why. Withdrawn records always are. */
export interface Drop {
  readonly isChosen: (submitter: Submitter, job: Job) => boolean;
  readonly cause: unknown;
}

/** Drops only the records of submitters who have withdrawn. Each of those has a cause of its own. */
export const ONLY_WITHDRAWN: Drop = { isChosen: () => false, cause: undefined };

/** What the queue works with. */
export interface QueueParts {
  readonly status: Status;
  readonly ledger: Ledger;
  readonly destination: Pick<Destination, "textOf">;
}

/** The jobs in memory, and every change of their state. */
export class Queue {
  readonly #parts: QueueParts;
  readonly #changes = new Notifier();
  readonly changes: Changes = this.#changes;
  readonly #jobs: Job[] = [];
  /** Started jobs come first, then held ones, then the rest. The store's backlog goes before the rest. */
  readonly jobs: readonly Job[] = this.#jobs;
  /** Places that no commit may pass, because nobody has yet taken a bad record that comes after. */
  readonly #pins = new Set<Pick<Job, "seq" | "before">>();
  #startedCount = 0;
  #failedBatches = 0;
  #latestSeq = -1;

  constructor(parts: QueueParts) {
    this.#parts = parts;
  }

  /** The jobs that have a request slot. */
  get started(): readonly Job[] {
    return this.#jobs.slice(0, this.#startedCount);
  }

  /** The first job that waits for a slot. */
  get next(): Job | undefined {
    return this.#jobs[this.#startedCount];
  }

  /** How many times records of a job were handed back as undelivered. */
  get failedBatches(): number {
    return this.#failedBatches;
  }

  /** Adds a batch that has just closed. */
  push(batch: ClosedBatch & Placement & Pick<Job, "hadToQueue">): void {
    this.#jobs.push({ ...batch, receipts: [], mayHaveBeenSent: false, ...NEW_JOB });
    this.#parts.status.assert(batch.seq > this.#latestSeq, "batches are queued in order");
    this.#latestSeq = batch.seq;
    this.#changes.notify();
  }

  /** Adds records that were read back from the store. They go before every job that is not held. */
  pushHeld(seq: number, placement: Placement, receipts: readonly Receipt[]): void {
    const held = { seq, spans: [], hadToQueue: false, mayHaveBeenSent: true, receipts };
    const job = { ...held, ...placement, ...NEW_JOB };
    const firstUnheld = this.#jobs.findIndex((job) => job.state === "waiting" && !isHeld(job));
    this.#jobs.splice(firstUnheld < 0 ? this.#jobs.length : firstUnheld, 0, job);
    this.#changes.notify();
  }

  /** Gives the next job a request slot. */
  start(): Job {
    const job = this.#jobs[this.#startedCount];
    this.#startedCount++;
    update(job, { state: "started" });
    this.#changes.notify();
    return job;
  }

  /** Keeps the job's parts as they are until `endRequest`. */
  beginRequest(job: Job): void {
    update(job, { state: "sending", mayHaveBeenSent: true });
  }

  endRequest(job: Job): void {
    update(job, { state: "started" });
  }

  /** Settles the job's first part, which the server has accepted. */
  written(job: Job): void {
    const [part, ...parts] = job.parts;
    // Entries are rewritten when the job is done, and not after each part.
    update(job, { parts, isStale: job.isStale || parts.length === 0 });
    this.#settle(job, [part], "written");
  }

  /** Settles the `bad` records, and keeps those in `rest`. */
  rejected(job: Job, bad: readonly Fault[], rest: readonly Selection[]): void {
    const selections = bad.map(({ part, index }) => ({ part, indices: [index] }));
    this.#settle(job, partsAt(job, selections), "rejected");
    for (const fault of bad) this.#parts.ledger.noteRejection(fault);
    this.regroup(job, rest);
  }

  /** Rearranges the job's records into other parts. `fullAt` is their size, if they are full. */
  regroup(job: Job, groups: readonly Selection[], fullAt?: number): void {
    update(job, { parts: partsAt(job, groups), fullAt, isStale: true });
  }

  /** Lets other jobs pass this one. */
  suspect(job: Job): void {
    update(job, { isSuspect: true });
    this.#changes.notify();
  }

  /** Keeps every commit before the job's first record, until the returned function is called. */
  pin({ seq, before }: Job): () => void {
    const pin = { seq, before };
    this.#pins.add(pin);
    return () => this.#pins.delete(pin);
  }

  /** Notes that a commit stores the job as it is now, and returns the batches to store. */
  beginStore(job: Job): Batch[] {
    update(job, { isBeingStored: !isHeld(job), isStale: false });
    return batchesOf(job);
  }

  /** Notes the end of that commit, and the entries that the job has in the store after it. */
  endStore(job: Job, receipts: readonly Receipt[]): void {
    if (job.isBeingStored && receipts.length > 0) {
      this.#settle(job, job.parts, "held");
      this.#release(job, job.spans);
    }
    update(job, { receipts, isBeingStored: false });
  }

  /** Takes out a job that is finished, or that now lives in the store alone. */
  remove(job: Job): void {
    this.#jobs.splice(this.#jobs.indexOf(job), 1);
    if (job.state !== "waiting") this.#startedCount--;
    this.#release(job, job.spans);
  }

  /** Hands back records of every job, as `dropFrom` does. */
  drop(drop: Drop): void {
    for (const job of [...this.#jobs]) this.dropFrom(job, drop);
  }

  /** Hands back records as undelivered, unless their job is held, being stored or being sent. */
  dropFrom(job: Job, { isChosen, cause }: Drop): void {
    if (job.state === "sending" || job.isBeingStored) return;
    const spans = job.spans.filter(({ submitter }) =>
      submitter.withdrawal !== undefined || isChosen(submitter, job)
    );
    if (spans.length === 0 || (mayBeOnServerUnderId(job) && spans.length < job.spans.length)) {
      return;
    }
    this.#handBack(job, spans, cause);
    if (job.parts.length === 0 && job.state === "waiting") this.remove(job);
  }

  /** The resume point before the first record that a crash would lose, if there is such a record. */
  firstAtRisk(): ResumePoint | undefined {
    let first: Pick<Job, "seq" | "before"> | undefined = this.#jobs.find((job) =>
      !isHeld(job) && !job.isBeingStored && job.parts.length > 0
    );
    for (const pin of this.#pins) if (!first || pin.seq < first.seq) first = pin;
    return first?.before;
  }

  /** This wakes nobody. A source refills the buffer a job at a time, which keeps its batches full. */
  #settle(job: Job, parts: readonly Part[], to: Outcome | "held"): void {
    const size = sizeOf(parts.map(({ batch }) => batch));
    this.#parts.ledger.move(size, isHeld(job) ? "held" : "pending", to);
  }

  #release(job: Job, spans: readonly Span[]): void {
    const released = new Set(spans);
    update(job, { spans: job.spans.filter((span) => !released.has(span)) });
    for (const { submitter } of spans) submitter.countSpan(-1);
    this.#changes.notify();
  }

  #handBack(job: Job, spans: readonly Span[], cause: unknown): void {
    const { ledger, destination } = this.#parts;
    const layout = job.parts[0]?.batch.layout;
    const { taken, rest } = takeOut(job, spans);
    this.regroup(job, rest);
    if (taken.size > 0) this.#failedBatches++;
    for (const span of spans) {
      const records = taken.get(span);
      if (!records) continue;
      ledger.abandon(records);
      const texts = (): string[] => records.map((record) => destination.textOf(record, layout));
      span.submitter.undelivered(texts, cause);
    }
    this.#release(job, spans);
  }
}

const NEW_JOB = {
  state: "waiting",
  isBeingStored: false,
  isStale: false,
  isSuspect: false,
} as const;

/** The one place where a job is changed. */
function update(job: Job, changes: Partial<Job>): void {
  Object.assign(job, changes);
}

function partsAt({ parts }: Job, selections: readonly Selection[]): Part[] {
  return selections.filter(({ indices }) => indices?.length !== 0)
    .map(({ part, indices }) => indices ? select(parts[part], indices) : parts[part]);
}

/** Separates what is left of each of `spans` from the job's other records. */
function takeOut(
  job: Job,
  spans: readonly Span[],
): { taken: Map<Span, Uint8Array[]>; rest: Selection[] } {
  const wanted = new Set(spans);
  const taken = new Map<Span, Uint8Array[]>();
  const rest = job.parts.map(({ batch, indices }, part) => {
    const kept: number[] = [];
    for (const [i, record] of recordsOf(batch).entries()) {
      const span = spanAt(job, indices?.[i] ?? i)!;
      if (!wanted.has(span)) kept.push(i);
      else if (taken.has(span)) taken.get(span)!.push(record);
      else taken.set(span, [record]);
    }
    return { part, indices: kept.length < batch.ends.length ? kept : undefined };
  });
  return { taken, rest };
}
