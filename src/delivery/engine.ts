import { Batcher } from "./intake/batcher.ts";
import { notify, unlessAborted } from "./callbacks.ts";
import { Checkpointer } from "./durability/checkpointer.ts";
import { type Clock, Watchers } from "../base/clock.ts";
import type { Destination } from "./destination.ts";
import type { SinkEvent } from "./events.ts";
import { HttpClient } from "./transport/http.ts";
import type { Job, Mark, Owner } from "./queue/job.ts";
import type { Limits } from "./limits.ts";
import { Meter, type SinkMetrics } from "./metrics/meter.ts";
import { NodePool } from "./transport/nodes.ts";
import type { DeliveryOptions } from "./options.ts";
import { OrderIndex } from "./queue/order.ts";
import { Pacer } from "./intake/pacer.ts";
import { Queue } from "./queue/queue.ts";
import { Ledger } from "./queue/ledger.ts";
import { deliver, insist } from "./transport/sender.ts";
import { Tuner, type Tuning } from "./transport/tuner.ts";

/** All that makes one engine. */
export interface EngineSettings {
  destination: Destination;
  urls: readonly string[];
  /** Text that no message may hold. */
  secrets: readonly (string | undefined)[];
  options: DeliveryOptions<never> & { ordered?: boolean | undefined };
  limits: Limits;
  clock: Clock;
  /** Takes the place of adaptive sizing, to compare another rule with it. */
  tuner?: Tuning | undefined;
}

/** The submitter whose failure ends the engine, and whose position is kept. */
export interface MainOwner extends Owner {
  /** Whether anything was, or is being, piped to it. */
  readonly inUse: boolean;
  mark(): Mark;
  /** The engine has failed, and handed everything back. */
  failed(): void;
}

/** With tiny batches, the upkeep of jobs would outweigh their records. */
const MAX_JOBS = 2000;

/** Takes closed batches to their end, for any number of submitters. */
export class Engine {
  readonly destination: Destination;
  readonly limits: Limits;
  readonly clock: Clock;
  readonly ledger = new Ledger();
  readonly meter: Meter;
  readonly tuner: Tuning;
  readonly pool: NodePool;
  readonly queue: Queue;
  readonly batcher: Batcher;
  readonly order: OrderIndex | undefined;
  readonly checkpointer: Checkpointer | undefined;
  readonly watchers = new Watchers();
  /** Gets the rejections of held records, whose owners are gone. */
  heir: Owner;
  /** The checkpoint is open, and the destination is prepared. */
  ready: boolean;
  opened: boolean;
  /** Nothing more is sent. */
  stopped = false;
  /** It has stopped, and every record that it took is accounted for. */
  ended = false;
  /** Why it stopped, unless it was closed. */
  failure: { cause: unknown } | undefined;
  /** The stream's position could not be read, so nothing may be committed. */
  positionless = false;
  readonly #main: MainOwner;
  readonly #options: EngineSettings["options"];
  readonly #requests = new Set<AbortController>();
  readonly #pulse: Pacer;
  #preparing = false;
  #closing = false;
  /** It takes no more records. */
  #sealed = false;
  #running = 0;
  #end: Promise<void> | undefined;

  constructor(settings: EngineSettings, main: MainOwner) {
    const { destination, limits, clock, options, secrets } = settings;
    this.destination = destination;
    this.limits = limits;
    this.clock = clock;
    this.#options = options;
    this.#main = this.heir = main;
    this.meter = new Meter(clock);
    this.tuner = settings.tuner ??
      new Tuner(limits, (setting) => this.emit({ type: "resize", ...setting }));
    const http = { ...options, ...limits, secrets, clock };
    const shared = { ...http, ownHeaders: destination.headers, running: this.#requests };
    const clients = settings.urls.map((url) => new HttpClient(url, shared));
    this.pool = new NodePool(clients, destination.pingPath, this);
    this.queue = new Queue(this.ledger, this.meter, destination);
    this.batcher = new Batcher(this);
    this.order = options.ordered ? new OrderIndex(destination.keyOf!) : undefined;
    this.#pulse = new Pacer(clock, () => this.watchers.check());
    this.checkpointer = options.checkpoint && new Checkpointer(this, options.checkpoint);
    this.opened = !this.checkpointer;
    this.ready = this.opened && !destination.prepare;
    this.checkpointer?.settled().then(() => this.#open());
    if (options.signal?.aborted) queueMicrotask(this.#abort);
    options.signal?.addEventListener("abort", this.#abort);
  }

  #open(): void {
    const { records } = this.checkpointer!.backlog;
    this.ledger.receive("held", records);
    this.batcher.seq = records;
    if (this.order) this.order.barrier = records - 1;
    this.opened = true;
    this.ready = !this.destination.prepare;
    if (records > 0) this.prepare();
    this.pump();
  }

  /** Has the destination learn what it needs, unless it has. */
  async prepare(): Promise<void> {
    if (this.#preparing || !this.destination.prepare) return;
    this.#preparing = true;
    await this.watchers.until(() => this.opened);
    const verdict = await insist(this, -1, (c) => this.destination.prepare!(c));
    if (verdict?.kind === "fatal") this.stop(verdict.error);
    else if (verdict) this.ready = true;
    this.pump();
  }

  readonly emit = (event: SinkEvent): void => notify(this.#options.onEvent, event);

  readonly #abort = (): void => {
    const { reason } = this.#options.signal!;
    this.stop(reason, true);
    for (const request of this.#requests) request.abort(reason);
  };

  /** Runs the user's `task`, and rejects early if the `signal` option fires. */
  unlessAborted(task: () => unknown): Promise<void> {
    return unlessAborted(this.#options.signal, task);
  }

  /** Failures are retried without end, since a checkpoint stands behind them. */
  get patient(): boolean {
    return !!this.checkpointer && !this.#closing;
  }

  /** Whether a record may be appended now. */
  get hasRoom(): boolean {
    const { limits, queue } = this;
    return this.ledger.counts.pending < limits.maxBufferedRecords &&
      this.ledger.counts.pendingBytes < limits.maxBufferedBytes &&
      queue.jobs.length < MAX_JOBS && this.ready && !this.#pulse.starving &&
      !this.#sealed;
  }

  /** The `seq` of the oldest record that is pending or held. */
  get oldest(): number {
    const backlog = this.checkpointer?.backlog;
    const inMemory = this.queue.jobs[0]?.seq ?? this.batcher.seq;
    return backlog?.records ? Math.min(backlog.seq, inMemory) : inMemory;
  }

  markStream(): Mark {
    return this.#main.mark();
  }

  metrics(): SinkMetrics {
    return this.meter.snapshot(this.ledger.counts, {
      currentBatchSize: this.batcher.count,
      dynamicBatchSize: this.tuner.setting.batchSize,
      dynamicInFlight: this.tuner.setting.inFlight,
      nodes: this.pool.metrics(),
    });
  }

  /** Takes a batch that has just closed. */
  enqueue(job: Job): void {
    this.queue.push(job);
    this.order?.add(job, this.oldest);
    if (this.stopped) return;
    this.pump();
    job.queued = !job.started;
    this.#pulse.take(job);
  }

  /** Starts what can start. It is called after every change. */
  pump(): void {
    const { queue, checkpointer } = this;
    while (this.ready && !this.stopped && queue.started < this.tuner.setting.inFlight) {
      const job: Job | undefined = queue.jobs[queue.started];
      if (checkpointer?.admits(job) === false || !job) break;
      if (queue.started > 0 && queue.jobs[0].seq <= job.after) break;
      job.started = true;
      queue.started++;
      this.#run(job);
    }
    if (!this.stopped) checkpointer?.review();
    this.watchers.check();
  }

  async #run(job: Job): Promise<void> {
    const { queue, checkpointer } = this;
    this.#running++;
    await undefined; // No request starts in the middle of a caller's record.
    while (job.parts.length > 0 && !this.stopped) {
      const error = await deliver(this, job).catch((error: Error) => error);
      if (!error) continue;
      // A commit under way may be about to hold the job.
      await checkpointer?.settled();
      this.#giveUp(job, error);
    }
    if (queue.jobs.includes(job) && job.parts.length === 0) {
      await checkpointer?.sync(job);
      queue.remove(job);
      checkpointer?.touch();
    }
    this.#running--;
    this.#pulse.relieve();
    this.pump();
  }

  /** Ends the engine if the stream has a stake; or fails the others' records. */
  #giveUp(job: Job, error: Error): void {
    if (!this.stopped) this.emit({ type: "failure", error });
    const main = this.#main;
    const held = this.ledger.counts.held > 0;
    if (this.#closing || main.open > 0 || (held && main.inUse)) {
      return this.stop(error, this.#closing && this.pool.outage);
    }
    // What waits behind it would fail too, or overtake it.
    for (const other of [...this.queue.jobs]) {
      const waits = other === job || !other.started;
      if (waits && !other.held && !other.storing) this.queue.fail(other, error);
    }
    this.pump();
  }

  /** Has all that is pending stored as soon as there is room, if there is a store. */
  holdNow(): void {
    if (!this.checkpointer || this.stopped) return;
    this.batcher.close("manual");
    this.checkpointer.demand = this.batcher.seq;
    this.pump();
  }

  /** From now on retries are counted, so that the end comes in bounded time. */
  loseNoTime(): void {
    if (this.patient) this.pool.hurry();
    this.#closing = true;
  }

  /**
   * Delivers all there is, commits, and stops: for `failure`, if one is given.
   * Afterwards `this.failure` tells how it went.
   */
  async close(failure?: { cause: unknown }): Promise<void> {
    const { checkpointer } = this;
    this.loseNoTime();
    this.#sealed = true;
    await this.watchers.until(() => this.opened);
    this.batcher.close("manual");
    await this.watchers.until(() => this.stopped || this.oldest === this.batcher.seq);
    if (!this.stopped) {
      await checkpointer?.commit(true);
      await checkpointer?.marking;
    }
    if (failure) this.stop(failure.cause);
    await (this.#end ??= this.#finish(false));
  }

  /** Stops for `cause`. What is pending is held if `holds`, or handed back. */
  stop(cause: unknown, holds = false): void {
    if (this.stopped) return;
    this.failure = { cause };
    this.#end = this.#finish(holds);
  }

  async #finish(holds: boolean): Promise<void> {
    const { queue, checkpointer, batcher } = this;
    this.stopped = this.#sealed = true;
    this.pool.shut();
    this.#pulse.clear();
    checkpointer?.clearTimers();
    await this.watchers.until(() => this.opened && this.#running === 0);
    batcher.close("manual");
    if (checkpointer && this.failure) {
      checkpointer.demand = holds ? Infinity : 0;
      await checkpointer.commit();
    }
    await checkpointer?.settled();
    for (const job of queue.jobs.filter(({ held }) => !held)) {
      queue.fail(job, this.failure?.cause);
    }
    for (const request of this.#requests) request.abort(); // Pings.
    this.#options.signal?.removeEventListener("abort", this.#abort);
    this.ended = true;
    if (this.failure) this.#main.failed();
    this.watchers.check();
  }
}
