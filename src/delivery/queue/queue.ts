import { type Changes, notifier } from "../../base/async/notifier.ts";
import { type Batch, range, recordAt, sizeOf } from "../../base/batch.ts";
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

/** Picks the submitters whose records to take out of a job. */
export type Choice = (submitter: Submitter, job: Job) => unknown;

/** The jobs in memory, and every change of their state. */
export interface Queue {
  /** Started jobs come first, then held ones, then the rest. The store's backlog is sent before the rest. */
  readonly jobs: readonly Job[];
  /** How many jobs have a request slot. */
  readonly started: number;
  /** How many times records of a job were handed back as undelivered. */
  readonly failedBatches: number;
  readonly changes: Changes;
  /** Adds a batch that has just closed, or with `receipts` one that was read from the store. */
  push(batch: ClosedBatch & Placement & Pick<Job, "queued">, receipts?: readonly Receipt[]): void;
  /** Gives the first waiting job a request slot. */
  start(): Job;
  /** Keeps the job's parts as they are until `endRequest`. */
  beginRequest(job: Job): void;
  endRequest(job: Job): void;
  /** Settles the job's first part, which the server has accepted. */
  written(job: Job): void;
  /** Rearranges the job's records into other parts. `fullAt` is their size, if they are full. */
  regroup(job: Job, groups: readonly Selection[], fullAt?: number): void;
  /** Settles the `bad` records, and keeps those in `rest`. With `blocks`, no commit passes the job. */
  rejected(job: Job, bad: Selection[], rest: Selection[], blocks: boolean): void;
  /** Lets other jobs pass this one. */
  suspect(job: Job): void;
  /** Notes that a commit stores the job as it is now, and returns the batches to store. */
  beginStore(job: Job): Batch[];
  /** Notes the end of that commit, and the entries that the job has in the store after it. */
  endStore(job: Job, receipts: readonly Receipt[]): void;
  /** Takes out a job that is finished, or that now lives in the store alone. */
  remove(job: Job): void;
  /**
   * Hands back the records of the submitters who have withdrawn, and of those that are `chosen`, as
   * undelivered. It leaves alone the jobs that are held, being stored or being sent.
   */
  drop(chosen?: Choice, cause?: unknown, jobs?: readonly Job[]): void;
  /** The resume point before the first record that a crash would lose, if there is such a record. */
  firstAtRisk(): ResumePoint | undefined;
}

/** The one place where a job is changed. */
function update(job: Job, changes: Partial<Job>): void {
  Object.assign(job, changes);
}

function partsAt({ parts }: Job, selections: readonly Selection[]): Part[] {
  return selections.filter(({ indices }) => indices?.length !== 0)
    .map(({ part, indices }) => indices ? select(parts[part], indices) : parts[part]);
}

export function createQueue(ledger: Ledger, destination: Pick<Destination, "textOf">): Queue {
  const [changes, notify] = notifier();
  const jobs: Job[] = [];
  /** The earliest job with a bad record that nobody took. No commit passes it. */
  let blocked: Job | undefined;

  /** This wakes nobody. A source refills the buffer a job at a time, which keeps its batches full. */
  function settle(job: Job, parts: readonly Part[], to: Parameters<Ledger["move"]>[2]): void {
    ledger.move(sizeOf(parts.map(({ batch }) => batch)), isHeld(job) ? "held" : "pending", to);
  }

  function release(job: Job, spans: readonly Span[]): void {
    const released = new Set(spans);
    update(job, { spans: job.spans.filter((span) => !released.has(span)) });
    for (const { submitter } of spans) submitter.countSpan(-1);
    notify();
  }

  function regroup(job: Job, groups: readonly Selection[], fullAt?: number): void {
    update(job, { parts: partsAt(job, groups), fullAt, stale: true });
  }

  function remove(job: Job): void {
    jobs.splice(jobs.indexOf(job), 1);
    if (job.state !== "waiting") queue.started--;
    release(job, job.spans);
  }

  function handBack(job: Job, spans: readonly Span[], cause: unknown): void {
    const dropped = new Map(spans.map((span) => [span, [] as Uint8Array[]]));
    const layout = job.parts[0]?.batch.layout;
    regroup(
      job,
      job.parts.map(({ batch, indices }, part) => {
        const left = range(batch.ends.length)
          .filter((i) => !dropped.get(spanAt(job, indices?.[i] ?? i)!)?.push(recordAt(batch, i)));
        return { part, indices: left.length < batch.ends.length ? left : undefined };
      }),
    );
    if ([...dropped.values()].some((records) => records.length > 0)) queue.failedBatches++;
    for (const [{ submitter }, records] of dropped) {
      ledger.abandon(records);
      const texts = (): string[] => records.map((record) => destination.textOf(record, layout));
      if (records.length > 0) submitter.undelivered(texts, cause);
    }
    release(job, spans);
  }

  const queue: { -readonly [K in keyof Queue]: Queue[K] } = {
    jobs,
    started: 0,
    failedBatches: 0,
    changes,
    regroup,
    remove,
    push(batch, receipts = []) {
      const job: Job = {
        ...batch,
        receipts,
        state: "waiting",
        storing: false,
        stale: false,
      };
      const rest = isHeld(job)
        ? jobs.findIndex((job) => job.state === "waiting" && !isHeld(job))
        : -1;
      jobs.splice(rest < 0 ? jobs.length : rest, 0, job);
      notify();
    },
    start() {
      const job = jobs[queue.started++];
      update(job, { state: "started" });
      notify();
      return job;
    },
    beginRequest: (job) => update(job, { state: "sending", openedAt: undefined }),
    endRequest: (job) => update(job, { state: "started" }),
    written(job) {
      const [part, ...parts] = job.parts;
      // Entries are rewritten when the job is done, and not after each part.
      update(job, { parts, stale: job.stale || parts.length === 0 });
      settle(job, [part], "written");
    },
    rejected(job, bad, rest, blocks) {
      settle(job, partsAt(job, bad), "rejected");
      regroup(job, rest);
      if (blocks && !(blocked && blocked.seq < job.seq)) blocked = job;
    },
    suspect(job) {
      update(job, { isSuspect: true });
      notify();
    },
    beginStore(job) {
      update(job, { storing: !isHeld(job), stale: false });
      return batchesOf(job);
    },
    endStore(job, receipts) {
      if (job.storing && receipts.length > 0) {
        settle(job, job.parts, "held");
        release(job, job.spans);
      }
      update(job, { receipts, storing: false });
    },
    drop(chosen, cause, some = [...jobs]) {
      for (const job of some) {
        if (job.state === "sending" || job.storing) continue;
        const spans = job.spans.filter(({ submitter }) =>
          submitter.withdrawal ?? chosen?.(submitter, job)
        );
        // The server may have a batch under its id. With other bytes, the rest would be stored twice.
        const isFixed = job.openedAt === undefined && job.parts[0]?.batch.id;
        if (spans.length === 0 || (isFixed && spans.length < job.spans.length)) continue;
        handBack(job, spans, cause);
        if (job.parts.length === 0 && job.state === "waiting") remove(job);
      }
    },
    firstAtRisk() {
      const job = jobs.find((job) => !isHeld(job) && !job.storing && job.parts.length > 0);
      return (blocked && !(job && job.seq < blocked.seq) ? blocked : job)?.before;
    },
  };
  return queue;
}
