import { Timer } from "../../base/async/clock.ts";
import { anyOf, type Changes, Notifier } from "../../base/async/notifier.ts";
import { type Batch, sizeOf } from "../../base/batch.ts";
import type { Rejection } from "../../base/codec.ts";
import { decodePosition } from "../../checkpoint/format.ts";
import type { Journal } from "../../checkpoint/journal.ts";
import { DEFAULT_COMMIT_INTERVAL_MS, DEFAULT_MAX_STORED_BYTES } from "../constants.ts";
import { type Context } from "../context.ts";
import type { CheckpointOptions } from "../options.ts";
import { isHeld, type Job, type ResumePoint } from "../queue/job.ts";
import type { Placement } from "../queue/order.ts";
import type { Queue } from "../queue/queue.ts";
import type { Transport } from "../transport/transport.ts";
import { type Backlog, createBacklog } from "./backlog.ts";
import { jobsToStore } from "./selection.ts";

/** What the checkpointer works with. */
export interface CheckpointerParts {
  readonly options: Pick<CheckpointOptions<never>, "intervalMs" | "maxStoredBytes">;
  readonly journal: Journal;
  readonly queue: Queue;
  readonly pool: Pick<Transport, "isOutage" | "changes">;
  /** If it identifies batches, each is stored before it is first sent. */
  readonly destination: { readonly identifiesBatches?: boolean };
  readonly tuner: { readonly setting: { readonly batchSize: number } };
  /** The resume point before the first record that is in no job. */
  readonly resumePoint: () => ResumePoint;
  /** Orders batches that were read back from the store. */
  readonly place: (batches: readonly Batch[]) => Placement;
  /**
   * Is awaited after each commit, and must not reject. It learns whether the position has moved, and
   * the latest record that the commit covers, if the destination wants that and it is a new one.
   */
  readonly onCommit: (hasMoved: boolean, latest: Uint8Array | undefined) => Promise<void>;
  /** Is called once, if the store fails or another writer takes it over. */
  readonly stop: (error: unknown) => void;
}

/** Decides when jobs and positions go to the store, and brings held jobs back. */
export interface Checkpointer {
  readonly backlog: Pick<Backlog, "records" | "seq">;
  /** Fires when `admits` may answer differently. */
  readonly changes: Changes;
  /** The position of the latest commit. */
  position(): unknown;
  /** Resolves when the store has done all that is due now, which at first is to open the checkpoint. */
  settled(): Promise<void>;
  /** Whether `job` may be sent now. If not, what it has to wait for is under way. */
  admits(job: Job | undefined): boolean;
  /** Stores the jobs before `seq` as soon as there is room. */
  hold(seq: number): void;
  /** Delays the next request by one flush interval, so that several stored batches share it. */
  gather(): void;
  /** Schedules a commit, because there may be a new position. */
  scheduleCommit(): void;
  /** Resolves after a commit that begins after this call. A forced one is made even if nothing is new. */
  commit(isForced?: boolean): Promise<void>;
  /** Resolves once the job's entries in the store, if it has any, match what is left of it. */
  sync(job: Job): Promise<void>;
  /** Keeps bad held records that nobody took. If the store fails, they stay in their job's entry. */
  keepRefused(rejections: readonly Rejection[]): Promise<void>;
  /** Offers the records that were kept in that way to `take`. */
  offerRefused(take: (rejection: Rejection) => Promise<boolean>): void;
  /** Stops the sink if another writer has taken over. */
  checkOwner(): Promise<void>;
}

export function createCheckpointer(
  { limits, clock, status }: Context,
  { options, journal, queue, pool, destination, tuner, resumePoint, place, onCommit, stop }:
    CheckpointerParts,
): Checkpointer {
  const {
    intervalMs = DEFAULT_COMMIT_INTERVAL_MS,
    maxStoredBytes = DEFAULT_MAX_STORED_BYTES,
  } = options;
  const storesFirst = destination.identifiesBatches && maxStoredBytes > 0;
  const changes = new Notifier();
  const notify = (): void => changes.notify();
  const backlog = createBacklog(
    journal,
    () => ({ records: tuner.setting.batchSize, bytes: limits.maxBatchBytes }),
  );
  const interval = new Timer(clock, commit);
  const gathering = new Timer(clock, notify);
  let committed: ResumePoint = { taken: 0, position: undefined };
  let holdBefore = -Infinity;
  /** A commit that has not begun, and whether it is forced. */
  let next: Promise<void> | undefined;
  let forced = false;
  let isLoading = false;
  /** Bytes that may join the backlog while it drains: half of what has left it. */
  let creditBytes = 0;
  let isBroken = false;
  /** The last of the store's tasks, which run one at a time. */
  let last = guarded(() => journal.open().then(backlog.inherit));

  async function guarded(task: () => Promise<void>): Promise<void> {
    try {
      if (!isBroken) await task();
    } catch (error) {
      isBroken = true;
      stop(error);
    }
  }

  function schedule(task: () => Promise<void>): Promise<void> {
    return last = last.then(() => guarded(task));
  }

  function toStore(): Generator<Job> {
    const isActive = !status.isStopping;
    const isDraining = backlog.records > 0;
    return jobsToStore(queue.jobs, {
      before: isActive && pool.isOutage ? Infinity : holdBefore,
      required: isActive && storesFirst && !isDraining ? limits.maxInFlight + 1 : 0,
      creditBytes: isActive && isDraining ? creditBytes : 0,
      storedBytes: journal.usedBytes(),
      costOf: (size) => journal.costOf(size),
      maxStoredBytes,
    });
  }

  /** Commits now if there is a job to store, and leaves no timer behind once the sink stops. */
  function review(): void {
    if (status.isStopping) {
      interval.clear();
      gathering.clear();
    } else if (!next && !status.isOpening && !toStore().next().done) commit();
  }

  function commit(isForced = false): Promise<void> {
    forced ||= isForced;
    return next ??= schedule(async () => {
      next = undefined;
      const jobs = [...queue.jobs.filter((job) => isHeld(job) && job.isStale), ...toStore()];
      const changes = jobs.map((job) => ({ old: job.receipts, batches: queue.beginStore(job) }));
      const point = queue.firstAtRisk() ?? resumePoint();
      const hasMoved = point.taken > committed.taken;
      const latest = point.latest !== committed.latest ? point.latest : undefined;
      if (!hasMoved && !latest && jobs.length === 0 && !forced) return;
      forced = false;
      const receipts = await journal.commit(changes, point.taken > 0 ? point.position : undefined)
        .catch((error) => {
          for (const job of jobs) queue.endStore(job, job.receipts);
          throw error;
        });
      for (const [i, job] of jobs.entries()) {
        const [isNew, receipt] = [job.isBeingStored, receipts[i]];
        queue.endStore(job, receipt ? [receipt] : []);
        if (!isNew) continue;
        creditBytes = Math.max(0, creditBytes - receipt!.bytes);
        // A newly held job leaves memory, unless it is about to be sent.
        const isNext = backlog.records === 0 && !gathering.isSet &&
          queue.jobs.indexOf(job) <= limits.maxInFlight;
        if (job.state !== "waiting" || isNext) continue;
        backlog.push(job.seq, { batches: changes[i].batches, receipt: receipt! });
        queue.remove(job);
      }
      committed = point;
      await journal.discard(changes.flatMap(({ old }) => old));
      await backlog.compact();
      await onCommit(hasMoved, latest);
    });
  }

  anyOf(queue.changes, pool.changes, status.changes).subscribe(review);
  return {
    backlog,
    changes,
    commit,
    position: () => decodePosition(journal.manifest.position),
    settled: () => (review(), last),
    checkOwner: () => guarded(() => journal.checkOwner()),
    keepRefused: (rejections) => guarded(() => journal.keepRefused(rejections)),
    offerRefused: (take) => schedule(() => journal.offerRefused(take)),
    async sync(job) {
      if (isHeld(job) || job.isBeingStored) await (job.isStale ? commit() : last);
    },
    admits(job) {
      if (backlog.records >= tuner.setting.batchSize) gathering.clear();
      if (gathering.isSet) return false;
      if (job && isHeld(job)) return true;
      if (backlog.records === 0) return !storesFirst;
      if (!isLoading) {
        schedule(() =>
          backlog.load((seq, batches, receipts) => {
            creditBytes = backlog.records > 0 ? creditBytes + sizeOf(batches).bytes / 2 : 0;
            isLoading = false;
            queue.pushHeld(seq, place(batches), receipts);
          })
        );
      }
      isLoading = true;
      return false;
    },
    hold(seq) {
      holdBefore = seq;
      review();
    },
    gather() {
      if (backlog.records === 0 && !queue.next) {
        gathering.set(limits.flushIntervalMs);
      }
    },
    scheduleCommit() {
      if (!status.isStopping) interval.set(intervalMs);
    },
  };
}
