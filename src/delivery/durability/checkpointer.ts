import { batchOf } from "../../base/batch.ts";
import { decodePosition } from "../../checkpoint/format.ts";
import { Journal } from "../../checkpoint/journal.ts";
import { Backlog } from "./backlog.ts";
import { Timer } from "../../base/clock.ts";
import type { Engine } from "../engine.ts";
import type { Job, Mark } from "../queue/job.ts";
import type { CheckpointOptions } from "../options.ts";

const CHECKPOINT_DEFAULTS = { intervalMs: 1000, maxStoredBytes: 1 << 30 };

/** Decides what goes to the store and when, and brings it back. */
export class Checkpointer {
  readonly backlog: Backlog;
  /** The position of the latest commit. */
  get position(): unknown {
    return decodePosition(this.#journal.manifest.position);
  }
  /** Jobs before this `seq` are to be stored at once. */
  demand = 0;
  /** The request that follows the latest commit, if the destination has one. */
  marking: Promise<unknown> | undefined;
  readonly #engine: Engine;
  readonly #options: CheckpointOptions<never>;
  readonly #maxStoredBytes: number;
  readonly #journal: Journal;
  readonly #interval: Timer;
  /** While it runs, small batches gather in the store to leave as one. */
  readonly #gathering: Timer;
  #committed: Mark = { taken: 0, position: undefined };
  /** The last of the store's tasks, which run one at a time; and a commit not yet begun. */
  #last: Promise<void>;
  #next: Promise<void> | undefined;
  #forced = false;
  #loading: Promise<void> | undefined;
  /** Bytes that may join the backlog while it drains: half of what has left. */
  #credit = 0;
  /** The store has failed, or is another writer's. */
  #broken = false;

  constructor(engine: Engine, options: CheckpointOptions<never>) {
    this.#engine = engine;
    this.#options = options;
    this.#maxStoredBytes = options.maxStoredBytes ?? CHECKPOINT_DEFAULTS.maxStoredBytes;
    this.#journal = new Journal(options.store, options.id, engine.destination.identity);
    this.backlog = new Backlog(this.#journal);
    this.#interval = new Timer(engine.clock, () => this.commit());
    this.#gathering = new Timer(engine.clock, () => engine.pump());
    this.#last = this.#guarded(async () => {
      await this.#journal.open();
      this.backlog.inherit();
    });
  }

  /** Resolves when the store has nothing under way. */
  async settled(): Promise<void> {
    await this.#loading;
    await this.#last;
  }

  /** Whether `job` may be sent now. If not, what it waits for is under way. */
  admits(job: Job | undefined): boolean {
    const { backlog } = this;
    const { batchSize } = this.#engine.tuner.setting;
    if (backlog.records >= batchSize) this.#gathering.clear();
    if (this.#gathering.isSet) return false;
    if (job?.held) return true;
    if (backlog.records === 0) return !this.#storesFirst;
    this.#loading ??= this.#guarded(() => this.#load(batchSize)).then(() => {
      this.#loading = undefined;
      this.#engine.pump();
    });
    return false;
  }

  /** Lets what is stored next wait out a flush interval for company. */
  gather(): void {
    const { queue, limits } = this.#engine;
    if (this.backlog.records === 0 && queue.jobs.length === queue.started) {
      this.#gathering.set(limits.flushIntervalMs);
    }
  }

  /** Sets the interval going, since there may be something new to commit. */
  touch(): void {
    if (this.#engine.stopped) return;
    this.#interval.set(this.#options.intervalMs ?? CHECKPOINT_DEFAULTS.intervalMs);
  }

  /** Commits now, if there is a job to store. */
  review(): void {
    if (!this.#next && this.#toStore(1).length > 0) this.commit();
  }

  /** Stops the engine if another writer has taken over. */
  checkOwner(): Promise<void> {
    return this.#guarded(() => this.#journal.checkOwner());
  }

  /** Brings the entries of `job`, if it has any, in line with what is left of it. */
  async sync(job: Job): Promise<void> {
    job.stale = true;
    if (job.held || job.storing) await this.commit();
  }

  /** Resolves after a commit that begins after this call. It never rejects. */
  commit(forced = false): Promise<void> {
    this.#forced ||= forced;
    return this.#next ??= this.#last = this.#last.then(() =>
      this.#guarded(() => {
        this.#next = undefined;
        return this.#commit();
      })
    );
  }

  clearTimers(): void {
    this.#interval.clear();
    this.#gathering.clear();
  }

  get #storesFirst(): boolean {
    return !!this.#engine.destination.identifiesBatches && this.#maxStoredBytes > 0;
  }

  /** The next jobs to store. They are the oldest, so the store keeps the order. */
  #toStore(most = Infinity): Job[] {
    const { queue, pool, limits, stopped } = this.#engine;
    const draining = this.backlog.records > 0;
    const chosen: Job[] = [];
    let stored = this.#journal.manifest.bytes;
    let credit = this.#credit;
    for (const [index, job] of queue.jobs.entries()) {
      if (job.held || job.parts.length === 0) continue;
      const needed = this.#storesFirst && !draining && index <= limits.maxInFlight;
      const wanted = job.seq < this.demand ||
        (!stopped && (needed || pool.outage || (draining && credit > 0)));
      if (!wanted || chosen.length === most || job.storing) break;
      // A batch that must be stored first would otherwise wait for ever.
      const alone = needed && stored === 0;
      if ((stored += job.bytes) > this.#maxStoredBytes && !alone) break;
      credit -= job.bytes;
      chosen.push(job);
    }
    return chosen;
  }

  async #commit(): Promise<void> {
    const engine = this.#engine;
    const { queue } = engine;
    const fresh = this.#toStore();
    const jobs = queue.jobs.filter((job) => job.held && job.stale).concat(fresh);
    for (const job of fresh) job.storing = true;
    const mark = queue.firstAtRisk() ?? engine.batcher.mark;
    const before = this.#committed;
    const moved = mark.taken > before.taken;
    const marks = mark.latest && mark.latest !== before.latest;
    const changes = jobs.map((job) => {
      job.stale = false;
      return { old: job.receipts, batches: job.batches.concat(job.kept) };
    });
    try {
      if (engine.positionless) return;
      if (!moved && !marks && jobs.length === 0 && !this.#forced) return;
      this.#forced = false;
      const position = mark.taken > 0 ? mark.position : undefined;
      const receipts = await this.#journal.commit(changes, position);
      for (const [i, job] of jobs.entries()) {
        const receipt = receipts[i];
        if (job.storing) this.#hold(job, receipt!);
        else job.receipts = receipt ? [receipt] : [];
      }
    } finally {
      for (const job of fresh) job.storing = false;
    }
    this.#committed = mark;
    engine.pump();
    await this.#journal.discard(changes.flatMap(({ old }) => old));
    const { position } = this;
    const pointsHeld = engine.ledger.counts.held;
    engine.emit({ type: "checkpoint", position, pointsHeld });
    if (marks) this.#sendMarker(mark.latest!);
    if (!moved) return;
    await engine.unlessAborted(() => this.#options.onCommit?.(position))
      .catch((error) => engine.stop(error, true));
  }

  #hold(job: Job, receipt: Job["receipts"][number]): void {
    const { queue, limits } = this.#engine;
    queue.hold(job, receipt);
    this.#credit = Math.max(0, this.#credit - receipt.bytes);
    const soon = this.backlog.records === 0 && !this.#gathering.isSet &&
      queue.jobs.indexOf(job) <= limits.maxInFlight;
    if (job.started || soon) return;
    this.backlog.push(job);
    queue.remove(job);
  }

  #load(records: number): Promise<void> {
    const { queue, limits, order } = this.#engine;
    return this.backlog.load({ records, bytes: limits.maxBatchBytes }, (job) => {
      this.#credit = this.backlog.records > 0 ? this.#credit + job.bytes / 2 : 0;
      if (order) job.after = Infinity;
      order?.separate(job);
      queue.pushHeld(job);
    });
  }

  /** The marker is no record of the user's: it gets one try, and no count. */
  #sendMarker(latest: Uint8Array): void {
    const { destination, pool } = this.#engine;
    if (pool.outage) return;
    const batch = batchOf([destination.marker!(latest)], "", "");
    const sent = pool.attempt(Infinity, (client) => destination.send(batch, client));
    this.marking = Promise.all([this.marking, sent]).then(() => {});
  }

  async #guarded(task: () => Promise<void>): Promise<void> {
    try {
      if (!this.#broken) await task();
    } catch (error) {
      this.#broken = true;
      this.#engine.stop(error);
    }
  }
}
