import { range, recordAt } from "../../base/batch.ts";
import type { Rejection } from "../../base/codec.ts";
import type { Destination } from "../destination.ts";
import type { Verdict } from "./verdict.ts";
import type { Context } from "../lifecycle.ts";
import type { Meter } from "../metrics/meter.ts";
import { batchesOf, isHeld, type Job, type Selection, spanAt } from "../queue/job.ts";
import type { Queue } from "../queue/queue.ts";
import type { HttpClient } from "./http.ts";
import { type Fault, isolate, type Isolation, splitFirst } from "./isolate.ts";
import type { Attempt, NodePool } from "./nodes.ts";
import { FailureStreak } from "./retry.ts";
import type { Setting, Tuning } from "./tuner.ts";

/** Decides what follows from a failed try, of a job or else of the destination's preparation. */
export type OnFailure = (attempt: Attempt, streak: FailureStreak, job?: Job) => Promise<void>;

/** What the sender works with. */
export interface SenderParts {
  readonly destination: Destination;
  readonly queue: Queue;
  readonly pool: Pick<NodePool, "attempt">;
  readonly tuner: Tuning;
  readonly meter: Meter;
  readonly onFailure: OnFailure;
  /** Hands back a bad record that was held, and so has no submitter. */
  readonly rejectHeld: (rejection: Rejection) => Promise<boolean>;
  /** Brings a job's entries in the store up to date, if it has any. */
  readonly sync: (job: Job) => Promise<void> | undefined;
  /** Ends the sink after an error that no verdict describes. */
  readonly stop: (cause: unknown) => void;
  /** With `ordered`, stops the sink if another writer has taken over its checkpoint. */
  readonly checkOwner?: (() => Promise<void>) | undefined;
}

const NOT_SENT: Verdict = { kind: "notSent" };

/** Makes the requests of started jobs, and applies each verdict to the queue. */
export class Sender {
  readonly #context: Context;
  readonly #parts: SenderParts;

  constructor(context: Context, parts: SenderParts) {
    this.#context = context;
    this.#parts = parts;
  }

  /** Sends the job's parts until none is left, and removes it. It returns early if the sink stops. */
  async deliver(job: Job): Promise<void> {
    const { destination, queue, pool, tuner, onFailure, sync } = this.#parts;
    const isWanted = (): boolean => job.parts.length > 0;
    let streak = new FailureStreak();
    this.#shrink(job);
    while (isWanted() && !this.#context.status.hasReached("stopping")) {
      // A new id must be durable before the server sees it.
      if (job.stale && destination.identifiesBatches) await sync(job);
      let setting = tuner.setting;
      const run = (client: HttpClient): Promise<Verdict> => {
        setting = tuner.setting;
        return this.#request(job, client);
      };
      const attempt = await pool.attempt({ order: job.seq, isWanted, run });
      if (!attempt) continue;
      const { verdict } = attempt;
      if (verdict.kind !== "notSent" && isWanted()) this.#measure(job, attempt, setting);
      const failed = verdict.kind === "retry" || verdict.kind === "fatal";
      if (!failed) await this.#apply(job, verdict).catch(this.#parts.stop);
      queue.endRequest(job);
      if (failed) await onFailure(attempt, streak, job);
      else streak = new FailureStreak();
    }
    if (isWanted()) return;
    await sync(job);
    queue.remove(job);
  }

  async #request(job: Job, client: HttpClient): Promise<Verdict> {
    const { destination, queue, meter, checkOwner } = this.#parts;
    // A successor may have sent this job already, and then later writes that it would overwrite.
    if (checkOwner && isHeld(job)) await checkOwner();
    queue.drop((submitter) => submitter.isWithdrawn, undefined, [job]);
    if (this.#context.status.hasReached("stopping") || job.parts.length === 0) return NOT_SENT;
    if (job.openedAt !== undefined) meter.batchLeft(job.openedAt);
    queue.beginRequest(job);
    return destination.send(job.parts[0].batch, client);
  }

  /** Reports a try to the meter and the tuner. `setting` was in force when it started. */
  #measure(job: Job, { verdict: { kind }, node, ms }: Attempt, setting: Setting): void {
    const { meter, tuner } = this.#parts;
    const count = job.parts[0].batch.ends.length;
    if (kind === "written") {
      meter.writeSucceeded(count, ms!);
      node.countWritten(count);
    } else meter.writeFailed(ms);
    if (kind === "tooLarge") tuner.tooLarge(count);
    // Only a full batch of the current size says anything about that size.
    if (ms === undefined || job.fullAt !== setting.batchSize) return;
    if (kind === "retry") tuner.failed(setting);
    if (kind === "written" && job.queued) tuner.written(setting, count, ms);
  }

  async #apply(job: Job, verdict: Exclude<Verdict, { error: Error }>): Promise<void> {
    const { queue } = this.#parts;
    if (verdict.kind === "written") queue.written(job);
    else if (verdict.kind !== "notSent") {
      await this.#handBack(job, isolate(batchesOf(job), verdict));
    } else if (verdict.groups) queue.regroup(job, splitFirst(job.parts.length, verdict.groups));
  }

  /** Splits a job that was closed under a larger batch size, so that a smaller size helps at once. */
  #shrink(job: Job): void {
    const { destination, queue, tuner: { setting: { batchSize } } } = this.#parts;
    const count = job.parts[0].batch.ends.length;
    if (!job.fullAt || count <= batchSize || destination.identifiesBatches) return;
    const pieces = Math.ceil(count / batchSize);
    const edge = (piece: number): number => Math.floor(piece * count / pieces);
    const all = range(count);
    const groups = range(pieces).map((piece) => all.slice(edge(piece), edge(piece + 1)));
    queue.regroup(job, splitFirst(job.parts.length, groups), batchSize);
  }

  async #handBack(job: Job, { faults, rest }: Isolation): Promise<void> {
    const { destination, queue, rejectHeld } = this.#parts;
    const untaken: Fault[] = [];
    for (const fault of faults) {
      const { batch, indices } = job.parts[fault.part];
      const record = recordAt(batch, fault.index);
      const index = indices?.[fault.index] ?? fault.index;
      const rejection: Rejection = {
        reason: fault.reason,
        line: destination.textOf(record, batch.layout),
      };
      if (job.lineNumbers?.[index]) rejection.lineNumber = job.lineNumbers[index];
      destination.onRefused?.(record);
      const submitter = spanAt(job, index)?.submitter;
      if (!await (submitter?.reject(rejection) ?? rejectHeld(rejection))) untaken.push(fault);
    }
    // Until now a commit saw the job whole, so no position has passed these records.
    queue.rejected(job, { bad: selectionsOf(faults), untaken: selectionsOf(untaken), rest });
  }
}

function selectionsOf(faults: readonly Fault[]): Selection[] {
  const byPart = new Map<number, number[]>();
  for (const { part, index } of faults) {
    if (!byPart.get(part)?.push(index)) byPart.set(part, [index]);
  }
  return Array.from(byPart, ([part, indices]) => ({ part, indices }));
}
