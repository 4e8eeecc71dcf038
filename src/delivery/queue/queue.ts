import { type Batch, range, recordAt, sizeOf } from "../../base/batch.ts";
import { Notifier } from "../../base/async/notifier.ts";
import type { Receipt } from "../../checkpoint/journal.ts";
import type { Destination } from "../destination.ts";
import {
  batchesOf,
  type ClosedBatch,
  isHeld,
  type Job,
  type Part,
  type ResumePoint,
  select,
  type Selection,
  type Span,
  spanAt,
  type Submitter,
} from "./job.ts";
import type { Ledger } from "./ledger.ts";
import type { Placement } from "./order.ts";

/** The one place where a job is changed. */
function update(job: Job, changes: Partial<Job>): void {
  Object.assign(job, changes);
}

function partsAt({ parts }: Job, selections: readonly Selection[]): Part[] {
  return selections.filter(({ indices }) => indices?.length !== 0)
    .map(({ part, indices }) => indices ? select(parts[part], indices) : parts[part]);
}

/**
 * The jobs in memory, and every change of their state. They stand in this order: started jobs, held
 * jobs, then the rest. The backlog in the store is sent before the rest.
 */
export class Queue {
  readonly changed = new Notifier();
  readonly #jobs: Job[] = [];
  readonly jobs: readonly Job[] = this.#jobs;
  readonly #ledger: Ledger;
  readonly #textOf: Destination["textOf"];
  #started = 0;
  #failedBatches = 0;
  /** The earliest job with a bad record that nobody took. No commit passes it. */
  #blocked: Job | undefined;

  constructor(ledger: Ledger, textOf: Destination["textOf"]) {
    this.#ledger = ledger;
    this.#textOf = textOf;
  }

  /** How many jobs have a request slot. They are the first ones. */
  get started(): number {
    return this.#started;
  }

  /** How many times records of a job were handed back as undelivered. */
  get failedBatches(): number {
    return this.#failedBatches;
  }

  /** Adds a batch that has just closed. `slots` is how many jobs may be started at a time. */
  push(closed: ClosedBatch, placement: Placement, slots: number): Job {
    const queued = this.#jobs.length >= slots;
    return this.#insert(this.#jobs.length, { ...closed, ...placement, queued, receipts: [] });
  }

  /** Adds a job that was read from the store. */
  pushHeld(seq: number, placement: Placement, receipts: readonly Receipt[]): void {
    const rest = this.#jobs.findIndex((job) => job.state === "waiting" && !isHeld(job));
    const index = rest < 0 ? this.#jobs.length : rest;
    this.#insert(index, { seq, spans: [], ...placement, queued: false, receipts });
  }

  #insert(index: number, given: Omit<Job, "kept" | "state" | "storing" | "stale">): Job {
    const job: Job = { ...given, kept: [], state: "waiting", storing: false, stale: false };
    this.#jobs.splice(index, 0, job);
    this.changed.notify();
    return job;
  }

  /** Gives the first waiting job a request slot. */
  startNext(): Job {
    const job = this.#jobs[this.#started++];
    update(job, { state: "started" });
    this.changed.notify();
    return job;
  }

  /** Keeps the job's parts as they are until `endRequest`. */
  beginRequest(job: Job): void {
    update(job, { state: "sending", openedAt: undefined });
  }

  endRequest(job: Job): void {
    update(job, { state: "started" });
  }

  /** Settles the job's first part, which the server has accepted. */
  written(job: Job): void {
    const [part, ...parts] = job.parts;
    update(job, { parts });
    this.#settle(job, [part], "written");
  }

  /** Rearranges the job's records into other parts. `fullAt` is their size, if they are full. */
  regroup(job: Job, groups: readonly Selection[], fullAt?: number): void {
    update(job, { parts: partsAt(job, groups), fullAt, stale: true });
  }

  /** Settles the `bad` records, of which nobody took the `untaken`, and keeps those in `rest`. */
  rejected(job: Job, records: Record<"bad" | "untaken" | "rest", readonly Selection[]>): void {
    const bad = partsAt(job, records.bad);
    const untaken = partsAt(job, records.untaken).map(({ batch }) => batch);
    this.regroup(job, records.rest);
    update(job, { kept: job.kept.concat(untaken) });
    const blocks = untaken.length > 0 && !isHeld(job);
    if (blocks && (!this.#blocked || job.seq < this.#blocked.seq)) this.#blocked = job;
    this.#settle(job, bad, "rejected");
  }

  /** Notes that the job's entries in the store, if it has any, must be replaced. */
  markStale(job: Job): void {
    update(job, { stale: true });
  }

  /** Notes that a commit stores the job as it is now, and returns the batches to store. */
  beginStore(job: Job): Batch[] {
    update(job, { storing: !isHeld(job), stale: false });
    return batchesOf(job).concat(job.kept);
  }

  /** Notes that the commit has succeeded. Without a receipt, nothing of the job is left to store. */
  stored(job: Job, receipt: Receipt | undefined): void {
    if (job.storing) this.#settle(job, job.parts, "held");
    update(job, { receipts: receipt ? [receipt] : [], storing: false });
    this.#release(job, job.spans);
  }

  /** Notes that the commit has failed. */
  cancelStore(job: Job): void {
    update(job, { storing: false });
    this.changed.notify();
  }

  /** Takes out a job that is finished, or that now lives in the store alone. */
  remove(job: Job): void {
    this.#jobs.splice(this.#jobs.indexOf(job), 1);
    if (job.state !== "waiting") this.#started--;
    this.#release(job, job.spans);
  }

  /**
   * Hands back, as undelivered, the records of the submitters that `chosen` picks. It leaves alone
   * the jobs that are being sent or stored, and the held ones.
   */
  drop(
    chosen: (submitter: Submitter, job: Job) => boolean,
    cause: unknown,
    jobs: readonly Job[] = [...this.#jobs],
  ): void {
    for (const job of jobs) {
      if (job.state === "sending" || job.storing) continue;
      const spans = job.spans.filter(({ submitter }) => chosen(submitter, job));
      // The server may have a batch under its id. With other bytes the rest would be stored twice.
      const isFixed = job.openedAt === undefined && !!job.parts[0]?.batch.id;
      if (spans.length === 0 || (isFixed && spans.length < job.spans.length)) continue;
      this.#handBack(job, spans, cause);
      if (job.parts.length === 0 && job.state === "waiting") this.remove(job);
    }
  }

  /** The resume point before the first record that a crash would lose, if there is such a record. */
  firstAtRisk(): ResumePoint | undefined {
    const job = this.#jobs.find((job) => !isHeld(job) && !job.storing && job.parts.length > 0);
    const blocked = this.#blocked;
    return (blocked && (!job || blocked.seq < job.seq) ? blocked : job)?.before;
  }

  #handBack(job: Job, spans: readonly Span[], cause: unknown): void {
    const dropped = new Map(spans.map((span) => [span, [] as Uint8Array[]]));
    const size = { records: 0, bytes: 0 };
    const layout = job.parts[0]?.batch.layout;
    const rest = job.parts.map(({ batch, indices }, part) => {
      const left = range(batch.ends.length).filter((i) => {
        const records = dropped.get(spanAt(job, indices?.[i] ?? i)!);
        if (!records) return true;
        size.bytes += records[records.push(recordAt(batch, i)) - 1].length;
        size.records++;
      });
      return { part, indices: left.length < batch.ends.length ? left : undefined };
    });
    this.regroup(job, rest);
    this.#ledger.move(size, "pending", "undelivered");
    if (size.records > 0) this.#failedBatches++;
    for (const [{ submitter }, records] of dropped) {
      const texts = (): string[] => records.map((record) => this.#textOf(record, layout));
      if (records.length > 0) submitter.undelivered(texts, cause);
    }
    this.#release(job, spans);
  }

  /** This wakes nobody. A source refills the buffer a job at a time, which keeps its batches full. */
  #settle(job: Job, parts: readonly Part[], to: "written" | "rejected" | "held"): void {
    this.#ledger.move(
      sizeOf(parts.map(({ batch }) => batch)),
      isHeld(job) ? "held" : "pending",
      to,
    );
  }

  #release(job: Job, spans: readonly Span[]): void {
    const released = new Set(spans);
    update(job, { spans: job.spans.filter((span) => !released.has(span)) });
    for (const { submitter } of spans) submitter.spanSettled();
    this.changed.notify();
  }
}
