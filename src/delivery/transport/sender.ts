import { range, recordAt } from "../../base/batch.ts";
import type { Rejection } from "../../base/codec.ts";
import { type Context } from "../context.ts";
import type { Destination } from "../destination.ts";
import type { Checkpointer } from "../durability/checkpointer.ts";
import type { Meter } from "../metrics/meter.ts";
import { batchesOf, isHeld, type Job, spanAt } from "../queue/job.ts";
import type { Order } from "../queue/order.ts";
import { ONLY_WITHDRAWN, type Queue } from "../queue/queue.ts";
import type { HttpClient } from "./http/client.ts";
import { isolate, type Isolation, splitFirst } from "./faults/isolate.ts";
import { type Attempt, hasFailed } from "./task.ts";
import type { Transport } from "./transport.ts";
import type { Supervise } from "./supervisor.ts";
import { TRIES_BEFORE_SUSPICION, weighEvidence } from "./faults/suspicion.ts";
import type { Setting, Tuning } from "./tuner.ts";
import { isObjection, NOT_SENT, type Verdict, wasTried } from "./verdict.ts";

/** What the sender works with. */
export interface SenderParts {
  readonly destination: Destination;
  readonly queue: Queue;
  readonly order: Order;
  readonly pool: Pick<Transport, "attempt">;
  readonly tuner: Tuning;
  readonly meter: Meter;
  readonly supervise: Supervise;
  /** Hands back a bad record that was held, and so has no submitter. */
  readonly rejectHeld: (rejection: Rejection) => Promise<boolean>;
  readonly checkpointer: Pick<Checkpointer, "sync" | "checkOwner" | "keepRefused"> | undefined;
  /** Ends the sink after an error that no verdict describes. */
  readonly stop: (cause: unknown) => void;
}

/**
 * Makes the function that delivers a started job: it sends the parts until none is left, and then
 * removes the job. It returns early if the sink stops.
 */
export function sender(
  { limits, status, emit }: Context,
  { destination, queue, order, pool, tuner, meter, supervise, rejectHeld, checkpointer, stop }:
    SenderParts,
): (job: Job) => Promise<void> {
  const tally = { successes: 0, failures: 0 };

  async function request(job: Job, client: HttpClient): Promise<Verdict> {
    // A successor may have sent this job already, and then later writes that it would overwrite.
    if (order.isKept && isHeld(job)) await checkpointer!.checkOwner();
    queue.dropFrom(job, ONLY_WITHDRAWN);
    if (status.isStopping || job.parts.length === 0) return NOT_SENT;
    if (job.openedAt !== undefined) meter.batchLeft(job.openedAt);
    queue.beginRequest(job);
    if (job.seq < 0) destination.onInherited?.(job.parts[0].batch);
    return destination.send(job.parts[0].batch, client);
  }

  /** Reports a try of `count` records to the meter and the tuner. It began under `setting`. */
  function measure(
    job: Job,
    count: number,
    { verdict: { kind }, ms }: Attempt,
    setting: Setting,
  ): void {
    if (kind === "written") meter.written(count, ms!);
    else meter.failed(ms);
    if (kind === "written") tally.successes++;
    if (kind === "retry") tally.failures++;
    if (kind === "tooLarge") tuner.tooLarge(count);
    // Only a full batch of the current size says anything about that size.
    if (ms === undefined || job.fullAt !== setting.batchSize) return;
    if (kind === "retry") tuner.failed(setting);
    if (kind === "written" && job.hadToQueue) tuner.written(setting, count, ms);
  }

  /** Splits a job that was closed under a larger batch size, so that a smaller size helps at once. */
  function shrink(job: Job): void {
    const { batchSize } = tuner.setting;
    const count = job.parts[0].batch.ends.length;
    if (!job.fullAt || count <= batchSize || destination.identifiesBatches) return;
    const pieces = Math.ceil(count / batchSize);
    const edge = (piece: number): number => Math.floor(piece * count / pieces);
    const all = range(count);
    const groups = range(pieces).map((piece) => all.slice(edge(piece), edge(piece + 1)));
    queue.regroup(job, splitFirst(job.parts.length, groups), batchSize);
  }

  async function handBack(job: Job, { faults, rest }: Isolation): Promise<void> {
    /** Held records that nobody took, and whether a submitter has declined one. */
    const untaken: Rejection[] = [];
    let blocks = false;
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
      if (submitter) blocks = await submitter.reject(rejection) === false || blocks;
      else if (!await rejectHeld(rejection)) untaken.push(rejection);
    }
    if (untaken.length > 0) await checkpointer!.keepRefused(untaken);
    // Until now a commit saw the job whole, so no position has passed these records.
    queue.rejected(
      job,
      faults.map(({ part, index }) => ({ part, indices: [index] })),
      rest,
    );
    if (blocks) queue.pin(job);
  }

  /** Makes the function that answers an unknown error of `job`. It may turn it into a refusal. */
  function investigator(job: Job): (verdict: Verdict & { error: Error }) => Verdict {
    const isGuilty = weighEvidence(limits.maxRetries);
    let errors = 0;
    return (verdict) => {
      const { error } = verdict;
      const [first, second] = job.parts;
      if (++errors < TRIES_BEFORE_SUSPICION) return verdict;
      const isNew = !job.isSuspect;
      if (isNew) emit({ type: "failure", error });
      queue.suspect(job);
      // The server may have a batch under its id, and other ids would store its records twice.
      if (destination.identifiesBatches) return verdict;
      // The first split needs no evidence: each half can then show that the server works.
      if (isGuilty(first, tally) || (isNew && first.batch.ends.length > 1)) {
        return { kind: "refused", reason: error.message };
      }
      if (second && !order.overlaps([first], [second])) {
        queue.regroup(
          job,
          range(job.parts.length).map((part) => ({ part: part < 2 ? 1 - part : part })),
        );
      }
      return verdict;
    };
  }

  return async (job) => {
    const isWanted = (): boolean => job.parts.length > 0;
    const records = (): number => job.parts[0]?.batch.ends.length ?? 0;
    const investigate = investigator(job);
    let onFailure = supervise(job);
    shrink(job);
    while (isWanted() && !status.isStopping) {
      // A new id must be durable before the server sees it.
      if (destination.identifiesBatches) await checkpointer?.sync(job);
      let { setting } = tuner;
      const attempt = await pool.attempt({
        // A suspect takes its turn after the others.
        order: job.isSuspect ? Infinity : job.seq,
        isUrgent: job.spans.some(({ submitter }) =>
          submitter.way === "send" || submitter.way === "request"
        ),
        isWanted,
        records,
        run: (client) => ({ setting } = tuner, request(job, client)),
      });
      if (!attempt || !isWanted()) continue;
      let { verdict } = attempt;
      if (wasTried(verdict)) measure(job, records(), attempt, setting);
      if ("error" in verdict && verdict.isUnknown) verdict = investigate(verdict);
      if (verdict.kind === "written") queue.written(job);
      else if (isObjection(verdict)) {
        try {
          const count = records();
          await handBack(job, isolate(batchesOf(job), verdict));
          if (verdict.kind === "refused" && verdict.hasStoredRest && verdict.faults!.size < count) {
            queue.written(job);
          }
        } catch (error) {
          stop(error);
        }
      }
      queue.endRequest(job);
      if ("error" in verdict && hasFailed(attempt)) await onFailure(attempt);
      else onFailure = supervise(job);
    }
    if (isWanted()) return;
    await checkpointer?.sync(job);
    queue.remove(job);
  };
}
