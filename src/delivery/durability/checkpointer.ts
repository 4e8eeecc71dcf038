import { type Clock, Timer } from "../../base/async/clock.ts";
import { Interrupt } from "../../base/async/interrupt.ts";
import { anyOf, type Changes, Notifier } from "../../base/async/notifier.ts";
import type { Rejection } from "../../base/codec.ts";
import { decodePosition } from "../../checkpoint/format.ts";
import { type Entry, Journal } from "../../checkpoint/journal.ts";
import type { Callbacks } from "../callbacks.ts";
import type { Destination } from "../destination.ts";
import type { Batcher } from "../intake/batcher.ts";
import type { SourcePosition } from "../intake/source_position.ts";
import type { Submitters } from "../intake/submitters.ts";
import type { Limits } from "../limits.ts";
import { CHECKPOINT_DEFAULTS, type CheckpointOptions } from "../options.ts";
import { isHeld, type Job, type ResumePoint } from "../queue/job.ts";
import type { Ledger } from "../queue/ledger.ts";
import type { Order } from "../queue/order.ts";
import type { Queue } from "../queue/queue.ts";
import type { Status, StopRequest } from "../status.ts";
import type { Transport } from "../transport/transport.ts";
import type { Tuning } from "../transport/tuner.ts";
import { CommitAnnouncer } from "./announcer.ts";
import { Backlog } from "./backlog.ts";
import type { Durability } from "./durability.ts";
import { RefusedRecords } from "./refused_records.ts";
import { jobsToStore } from "./selection.ts";
import type { StoreBudget } from "./store_budget.ts";
import { StoreTasks } from "./store_tasks.ts";

/** What the checkpointer works with. */
export interface CheckpointerParts {
  readonly checkpoint: CheckpointOptions<never>;
  readonly destination: Pick<Destination, "identity" | "identifiesBatches" | "checkpointRecord">;
  readonly limits: Limits;
  readonly clock: Clock;
  readonly status: Status;
  readonly callbacks: Callbacks;
  readonly ledger: Ledger;
  readonly queue: Queue;
  readonly order: Order;
  readonly tuner: Pick<Tuning, "setting">;
  readonly submitters: Submitters;
  readonly position: Pick<SourcePosition, "taken">;
  readonly transport: Pick<Transport, "attempt" | "isOutage" | "changes">;
  readonly batcher: Batcher;
  readonly storeBudget: StoreBudget;
}

/**
 * The durability of a sink with a checkpoint. While the server works, it commits only the position.
 * In an outage it stores every job, oldest first, which makes its records held and frees their
 * submitters. The first few jobs stay in memory, and keep trying the server. The rest leave memory
 * for the backlog, which hands them back to the queue as request slots free up.
 */
export class Checkpointer implements Durability {
  readonly hasStore = true;
  readonly #changes = new Notifier();
  readonly changes: Changes = this.#changes;
  readonly #parts: CheckpointerParts;
  readonly #interrupt: Interrupt;
  readonly #journal: Journal;
  readonly #tasks: StoreTasks;
  readonly #backlog: Backlog;
  readonly #refused: RefusedRecords;
  readonly #announcer: CommitAnnouncer;
  readonly #commitTimer: Timer;
  /** While it is set, no job is sent. */
  readonly #gatherTimer: Timer;
  #committed: ResumePoint = { taken: 0, position: undefined };
  /** Jobs before this `seq` are stored even if the server works. */
  #holdBefore = -Infinity;
  /** A commit that has not begun, and whether it must write even if nothing has changed. */
  #nextCommit: Promise<void> | undefined;
  #mustWrite = false;
  #isLoading = false;

  constructor(parts: CheckpointerParts) {
    const { checkpoint, destination, limits, clock, status, callbacks, ledger, queue } = parts;
    const { order, tuner, submitters, transport } = parts;
    const interrupt = new Interrupt(clock);
    const journal = new Journal(checkpoint, destination.identity, (call) => interrupt.run(call));
    const tasks = new StoreTasks(status);
    const entries = journal.refused;
    this.#parts = parts;
    this.#interrupt = interrupt;
    this.#journal = journal;
    this.#tasks = tasks;
    this.#backlog = new Backlog({ limits, queue, order, tuner, journal });
    this.#refused = new RefusedRecords({ status, ledger, submitters, entries, tasks });
    this.#announcer = new CommitAnnouncer({
      checkpoint,
      destination,
      status,
      callbacks,
      ledger,
      transport,
    });
    this.#commitTimer = new Timer(clock, () => this.commit());
    this.#gatherTimer = new Timer(clock, () => this.#changes.notify());
    parts.storeBudget.join(() => journal.usedBytes());
    // This is what stores jobs in an outage: the transport says so, and each new job is looked at.
    anyOf(queue.changes, transport.changes, status.changes).subscribe(() => this.#review());
  }

  get position(): unknown {
    return decodePosition(this.#journal.manifest.position);
  }

  get oldestSeq(): number {
    return Math.min(this.#parts.batcher.oldestSeq, this.#backlog.oldestSeq);
  }

  open(): Promise<void> {
    return this.#tasks.enqueue(async () => {
      await this.#journal.open();
      this.#backlog.inherit();
      this.#parts.ledger.receive("held", this.#backlog.records);
      this.#refused.offerInherited();
    });
  }

  holdAtStop(failure: StopRequest | undefined): Promise<void> {
    this.#holdBefore = failure?.hold ? Infinity : -Infinity;
    return failure?.hold ? this.commit() : this.stored();
  }

  async close(failure: StopRequest | undefined): Promise<void> {
    await this.callbacksReturned();
    await (failure ? this.commit() : this.stored());
    await this.commitsAnnounced();
  }

  stopWaiting(cause: unknown, graceMs: number): void {
    this.#interrupt.fire(cause, graceMs);
  }

  admits(job: Job): boolean {
    if (this.#gatherTimer.isSet) return false;
    return isHeld(job) || (this.#backlog.isEmpty && !this.#storesBeforeSending);
  }

  loadBacklog(): void {
    if (this.#backlog.isEmpty || this.#isLoading || this.#gatherTimer.isSet) return;
    this.#isLoading = true;
    this.#tasks.enqueue(async () => {
      await this.#backlog.load();
      this.#isLoading = false;
      this.#changes.notify();
    });
  }

  async sync(job: Job): Promise<void> {
    if (isHeld(job) || job.isBeingStored) await (job.isStale ? this.commit() : this.stored());
  }

  checkOwner(): Promise<void> {
    return this.#tasks.run(() => this.#journal.checkOwner());
  }

  rejectHeld(rejections: readonly Rejection[]): Promise<void> {
    return this.#refused.take(rejections);
  }

  holdPending(): void {
    const { status, batcher } = this.#parts;
    if (status.isStopping) return;
    batcher.close("manual");
    this.#holdBefore = batcher.seq;
    this.#review();
  }

  gather(): void {
    const { limits, status, queue } = this.#parts;
    if (status.isStopping || !this.#backlog.isEmpty || queue.next) return;
    this.#gatherTimer.set(limits.flushIntervalMs);
  }

  holdWhatIsDue(): Promise<void> {
    this.#review();
    return this.stored();
  }

  stored(): Promise<void> {
    return this.#tasks.last;
  }

  scheduleCommit(): void {
    const { checkpoint, destination, status, position } = this.#parts;
    const mayHaveNews = position.taken > this.#committed.taken || !!destination.checkpointRecord;
    if (!mayHaveNews || status.isStopping) return;
    this.#commitTimer.set(checkpoint.intervalMs ?? CHECKPOINT_DEFAULTS.intervalMs);
  }

  commit(): Promise<void> {
    this.#nextCommit ??= this.#tasks.enqueue(() => this.#commitNow());
    return this.#nextCommit;
  }

  commitEvenIfUnchanged(): Promise<void> {
    this.#mustWrite = true;
    return this.commit();
  }

  callbacksReturned(): Promise<void> {
    return this.#refused.offered;
  }

  commitsAnnounced(): Promise<void> {
    return this.#announcer.idle();
  }

  get #maxStoredBytes(): number {
    return this.#parts.checkpoint.maxStoredBytes ?? CHECKPOINT_DEFAULTS.maxStoredBytes;
  }

  /** A batch with an id must be durable under it first, or a crash would send it under another. */
  get #storesBeforeSending(): boolean {
    return Boolean(this.#parts.destination.identifiesBatches) && this.#maxStoredBytes > 0;
  }

  /** Commits now if there is a job to store, and leaves no timer behind once the sink stops. */
  #review(): void {
    const { status } = this.#parts;
    if (status.isStopping) {
      this.#commitTimer.clear();
      this.#gatherTimer.clear();
    } else if (status.maySend && !this.#nextCommit && !this.#jobsToStore().next().done) {
      this.commit();
    }
  }

  #jobsToStore(): Generator<Job> {
    const { limits, status, queue, transport, storeBudget } = this.#parts;
    const isActive = !status.isStopping;
    const storesFirst = isActive && this.#storesBeforeSending && this.#backlog.isEmpty;
    return jobsToStore(queue.jobs, {
      before: isActive && transport.isOutage ? Infinity : this.#holdBefore,
      required: storesFirst ? limits.maxInFlight + 1 : 0,
      creditBytes: isActive ? this.#backlog.creditBytes : 0,
      storedBytes: storeBudget.usedBytes,
      costOf: (size) => this.#journal.costOf(size),
      maxStoredBytes: this.#maxStoredBytes,
    });
  }

  /** Makes the jobs that are due, and the position before the first that is not, durable in one step. */
  async #commitNow(): Promise<void> {
    const { status, queue, batcher } = this.#parts;
    this.#nextCommit = undefined;
    const jobs = [
      ...queue.jobs.filter((job) => isHeld(job) && job.isStale),
      ...this.#jobsToStore(),
    ];
    const changes = jobs.map((job) => ({ old: job.receipts, batches: queue.beginStore(job) }));
    const abandon = (): void => jobs.forEach((job) => queue.endStore(job, job.receipts));
    const point = queue.firstAtRisk() ?? batcher.resumePoint();
    if (!status.assert(point.taken >= this.#committed.taken, "a position never goes back")) {
      return abandon();
    }
    const hasMoved = point.taken > this.#committed.taken;
    const latest = point.latest !== this.#committed.latest ? point.latest : undefined;
    if (!hasMoved && !latest && jobs.length === 0 && !this.#mustWrite) return;
    this.#mustWrite = false;
    const receipts = await this.#journal.commit(changes, point.position).catch((error) => {
      abandon();
      throw error;
    });
    for (const [i, job] of jobs.entries()) {
      const receipt = receipts[i];
      this.#afterStoring(job, receipt && { batches: changes[i].batches, receipt });
    }
    this.#committed = point;
    await this.#journal.discard(changes.flatMap(({ old }) => old));
    await this.#backlog.compact();
    this.#announcer.announce({ position: this.position, hasMoved, latest });
  }

  /** Notes a job's new entry. A job that is newly held leaves memory, unless it is about to be sent. */
  #afterStoring(job: Job, entry: Entry | undefined): void {
    const { limits, queue, tuner } = this.#parts;
    const backlog = this.#backlog;
    const isNewlyHeld = job.isBeingStored;
    queue.endStore(job, entry ? [entry.receipt] : []);
    if (!isNewlyHeld || !entry) return;
    backlog.spendCredit(entry.receipt.bytes);
    const isAboutToBeSent = backlog.isEmpty && !this.#gatherTimer.isSet &&
      queue.jobs.indexOf(job) <= limits.maxInFlight;
    if (job.state !== "waiting" || isAboutToBeSent) return;
    backlog.push(job.seq, entry);
    queue.remove(job);
    // A full batch has been gathered.
    if (backlog.records >= tuner.setting.batchSize) this.#gatherTimer.clear();
  }
}
