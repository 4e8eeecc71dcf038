import { type Batch, sizeOf } from "../../base/batch.ts";
import { Timer } from "../../base/async/clock.ts";
import { anyOf, type Changes, Notifier } from "../../base/async/notifier.ts";
import { decodePosition } from "../../checkpoint/format.ts";
import type { Journal, Receipt } from "../../checkpoint/journal.ts";
import type { Context } from "../lifecycle.ts";
import type { CheckpointOptions } from "../options.ts";
import { isHeld, type Job, type ResumePoint } from "../queue/job.ts";
import type { Placement } from "../queue/order.ts";
import type { Queue } from "../queue/queue.ts";
import { Backlog } from "./backlog.ts";
import { jobsToStore } from "./selection.ts";

export const CHECKPOINT_DEFAULTS = { intervalMs: 1000, maxStoredBytes: 1 << 30 };

/** What a commit has made durable. */
export interface Commit {
  readonly position: unknown;
  /** The position is later than that of the previous commit. */
  readonly hasMoved: boolean;
  /** The latest record that it covers, if the destination wants that and it is a new one. */
  readonly latest: Uint8Array | undefined;
}

/** What the checkpointer works with. */
export interface CheckpointerParts {
  readonly options: Pick<CheckpointOptions<never>, "intervalMs" | "maxStoredBytes">;
  readonly journal: Journal;
  readonly queue: Queue;
  readonly pool: { readonly isOutage: boolean; readonly changed: Changes };
  /** A replay would make duplicates, so each batch is stored before it is first sent. */
  readonly storesFirst: boolean;
  readonly batchSize: () => number;
  /** The resume point before the first record that is in no job. */
  readonly resumePoint: () => ResumePoint;
  /** Orders batches that were read back from the store. */
  readonly place: (batches: readonly Batch[]) => Placement;
  /** Is awaited after each commit. It must not reject. */
  readonly onCommit: (commit: Commit) => Promise<void>;
  /** Is called once, if the store fails or another writer takes it over. */
  readonly onError: (error: unknown) => void;
}

/** Decides when jobs and positions go to the store, and brings held jobs back. */
export class Checkpointer {
  /** Fires when `admits` may answer differently. */
  readonly changed = new Notifier();
  readonly backlog: Pick<Backlog, "records" | "seq">;
  readonly #backlog: Backlog;
  readonly #context: Context;
  readonly #parts: CheckpointerParts;
  readonly #maxStoredBytes: number;
  readonly #interval: Timer;
  /** While it runs, small batches gather in the store, so that they leave as one. */
  readonly #gathering: Timer;
  #committed: ResumePoint = { taken: 0, position: undefined };
  /** Jobs before this `seq` are stored as soon as there is room. */
  #holdBefore = -Infinity;
  /** The last of the store's tasks, which run one at a time. */
  #last: Promise<void>;
  /** A commit that has not begun, and whether it is made even if nothing has changed. */
  #next: Promise<void> | undefined;
  #forced = false;
  #isLoading = false;
  /** Bytes that may join the backlog while it drains: half of what has left it. */
  #creditBytes = 0;
  #isBroken = false;

  /** Starts to open the checkpoint. `settled` resolves when that is done. */
  constructor(context: Context, parts: CheckpointerParts) {
    const { journal, queue, pool, options } = parts;
    this.#context = context;
    this.#parts = parts;
    this.#maxStoredBytes = options.maxStoredBytes ?? CHECKPOINT_DEFAULTS.maxStoredBytes;
    this.backlog = this.#backlog = new Backlog(journal);
    this.#interval = new Timer(context.clock, () => this.commit());
    this.#gathering = new Timer(context.clock, () => this.changed.notify());
    this.#last = this.#guarded(async () => {
      await journal.open();
      this.#backlog.inherit();
    });
    anyOf(queue.changed, pool.changed, context.status.changed).subscribe(() => this.#review());
  }

  /** The position of the latest commit. */
  get position(): unknown {
    return decodePosition(this.#parts.journal.manifest.position);
  }

  /** Resolves when the store has done all that is due now. */
  settled(): Promise<void> {
    this.#review();
    return this.#last;
  }

  /** Whether `job` may be sent now. If not, what it has to wait for is under way. */
  admits(job: Job | undefined): boolean {
    const { records } = this.#backlog;
    if (records >= this.#parts.batchSize()) this.#gathering.clear();
    if (this.#gathering.isSet) return false;
    if (job && isHeld(job)) return true;
    if (records === 0) return !this.#storesFirst;
    if (!this.#isLoading) this.#load();
    return false;
  }

  /** Stores the jobs before `seq` as soon as there is room. */
  holdBefore(seq: number): void {
    this.#holdBefore = seq;
    this.#review();
  }

  /** Delays the next request by one flush interval, so that several stored batches share it. */
  gather(): void {
    const { queue } = this.#parts;
    if (this.#backlog.records === 0 && queue.jobs.length === queue.started) {
      this.#gathering.set(this.#context.limits.flushIntervalMs);
    }
  }

  /** Schedules a commit, because there may be a new position. */
  scheduleCommit(): void {
    if (this.#context.status.hasReached("stopping")) return;
    this.#interval.set(this.#parts.options.intervalMs ?? CHECKPOINT_DEFAULTS.intervalMs);
  }

  /** Reports an error if another writer has taken over. */
  checkOwner(): Promise<void> {
    return this.#guarded(() => this.#parts.journal.checkOwner());
  }

  /** Replaces the job's entries in the store, if it has any, by what is left of it. */
  async sync(job: Job): Promise<void> {
    this.#parts.queue.markStale(job);
    if (isHeld(job) || job.storing) await this.commit();
  }

  /** Resolves after a commit that begins after this call. It never rejects. */
  commit(forced = false): Promise<void> {
    this.#forced ||= forced;
    return this.#next ??= this.#schedule(() => {
      this.#next = undefined;
      return this.#commit();
    });
  }

  /** Leaves no timer behind. */
  clear(): void {
    this.#interval.clear();
    this.#gathering.clear();
  }

  get #storesFirst(): boolean {
    return this.#parts.storesFirst && this.#maxStoredBytes > 0;
  }

  /** Commits now if there is a job to store. */
  #review(): void {
    const { status } = this.#context;
    if (this.#next || status.phase === "opening" || status.hasReached("stopping")) return;
    if (!this.#toStore().next().done) this.commit();
  }

  #toStore(): Generator<Job> {
    const { queue, pool, journal } = this.#parts;
    const isActive = !this.#context.status.hasReached("stopping");
    const isDraining = this.#backlog.records > 0;
    return jobsToStore(queue.jobs, {
      before: isActive && pool.isOutage ? Infinity : this.#holdBefore,
      required: isActive && this.#storesFirst && !isDraining
        ? this.#context.limits.maxInFlight + 1
        : 0,
      creditBytes: isActive && isDraining ? this.#creditBytes : 0,
      storedBytes: journal.manifest.bytes,
      maxStoredBytes: this.#maxStoredBytes,
    });
  }

  async #commit(): Promise<void> {
    const { queue, journal, resumePoint, onCommit } = this.#parts;
    const jobs = [...queue.jobs.filter((job) => isHeld(job) && job.stale), ...this.#toStore()];
    const changes = jobs.map((job) => ({ old: job.receipts, batches: queue.beginStore(job) }));
    const point = queue.firstAtRisk() ?? resumePoint();
    const hasMoved = point.taken > this.#committed.taken;
    const latest = point.latest !== this.#committed.latest ? point.latest : undefined;
    if (!hasMoved && !latest && jobs.length === 0 && !this.#forced) return;
    this.#forced = false;
    let receipts: (Receipt | undefined)[];
    try {
      receipts = await journal.commit(changes, point.taken > 0 ? point.position : undefined);
    } catch (error) {
      for (const job of jobs) queue.cancelStore(job);
      throw error;
    }
    for (const [i, job] of jobs.entries()) this.#stored(job, receipts[i]);
    this.#committed = point;
    await journal.discard(changes.flatMap(({ old }) => old));
    await onCommit({ position: this.position, hasMoved, latest });
  }

  /** Applies a commit to `job`. A newly held job leaves memory, unless it is about to be sent. */
  #stored(job: Job, receipt: Receipt | undefined): void {
    const { queue } = this.#parts;
    const isNew = job.storing;
    queue.stored(job, receipt);
    if (!isNew) return;
    this.#creditBytes = Math.max(0, this.#creditBytes - receipt!.bytes);
    const isNext = this.#backlog.records === 0 && !this.#gathering.isSet &&
      queue.jobs.indexOf(job) <= this.#context.limits.maxInFlight;
    if (job.state !== "waiting" || isNext) return;
    this.#backlog.push(job.seq, receipt!);
    queue.remove(job);
  }

  #load(): void {
    const { queue, batchSize, place } = this.#parts;
    const most = { records: batchSize(), bytes: this.#context.limits.maxBatchBytes };
    this.#isLoading = true;
    this.#schedule(() =>
      this.#backlog.load(most, ({ seq, batches, receipts }) => {
        const isDraining = this.#backlog.records > 0;
        this.#creditBytes = isDraining ? this.#creditBytes + sizeOf(batches).bytes / 2 : 0;
        this.#isLoading = false;
        queue.pushHeld(seq, place(batches), receipts);
      })
    );
  }

  #schedule(task: () => Promise<void>): Promise<void> {
    return this.#last = this.#last.then(() => this.#guarded(task));
  }

  async #guarded(task: () => Promise<void>): Promise<void> {
    try {
      if (!this.#isBroken) await task();
    } catch (error) {
      this.#isBroken = true;
      this.#parts.onError(error);
    }
  }
}
