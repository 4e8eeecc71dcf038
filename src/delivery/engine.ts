import { type Batch, batchOf } from "../base/batch.ts";
import type { Clock } from "../base/async/clock.ts";
import type { Rejection } from "../base/codec.ts";
import { Interrupt } from "../base/async/interrupt.ts";
import { anyOf, type Changes, until } from "../base/async/notifier.ts";
import { Journal } from "../checkpoint/journal.ts";
import type { Destination } from "./destination.ts";
import { Checkpointer, type Commit } from "./durability/checkpointer.ts";
import { emitTo, type FlushCause } from "./events.ts";
import { Backpressure } from "./intake/backpressure.ts";
import { Batcher } from "./intake/batcher.ts";
import type { Intake } from "./intake/feed.ts";
import { Pacer } from "./intake/pacer.ts";
import { Rejections } from "./intake/rejections.ts";
import { StreamIntake } from "./intake/stream.ts";
import { Submissions } from "./intake/submissions.ts";
import { type Context, Lifecycle } from "./lifecycle.ts";
import type { Limits } from "./limits.ts";
import { Meter } from "./metrics/meter.ts";
import type { SinkMetrics } from "./metrics/types.ts";
import type { DeliveryOptions } from "./options.ts";
import { type ClosedBatch, isHeld, type Job, type Submitter } from "./queue/job.ts";
import { Ledger } from "./queue/ledger.ts";
import { OrderIndex, unordered } from "./queue/order.ts";
import { Queue } from "./queue/queue.ts";
import type { PointCodecFactory, SubmitPort } from "./submit.ts";
import { Dispatcher } from "./transport/dispatcher.ts";
import { HttpClient } from "./transport/http.ts";
import { NodePool } from "./transport/nodes.ts";
import { Preparer } from "./transport/preparer.ts";
import { RetryPolicy } from "./transport/retry.ts";
import { Sender } from "./transport/sender.ts";
import { Supervisor } from "./transport/supervisor.ts";
import { Tuner, type Tuning } from "./transport/tuner.ts";

/** All that an engine is made from. */
export interface EngineSettings {
  destination: Destination;
  /** Only a destination of points has one. */
  pointCodec: PointCodecFactory | undefined;
  urls: readonly string[];
  /** Text that no message may contain. */
  secrets: readonly (string | undefined)[];
  options: DeliveryOptions<never> & { ordered?: boolean | undefined };
  limits: Limits;
  clock: Clock;
  /** Takes the place of adaptive sizing, to compare another rule with it. */
  tuner?: Tuning | undefined;
}

/** Wires the parts of one sink together, and takes them through its phases. */
export class Engine {
  readonly #settings: EngineSettings;
  readonly #lifecycle = new Lifecycle();
  readonly #context: Context;
  readonly #ledger = new Ledger();
  readonly #queue: Queue;
  readonly #order: OrderIndex | undefined;
  readonly #meter: Meter;
  readonly #tuner: Tuning;
  readonly #policy: RetryPolicy;
  readonly #pool: NodePool;
  readonly #preparer: Preparer;
  readonly #dispatcher: Dispatcher;
  readonly #pacer: Pacer;
  readonly #batcher: Batcher;
  readonly #checkpointer: Checkpointer | undefined;
  readonly #rejections: Rejections;
  readonly #stream: StreamIntake;
  readonly #submissions: Submissions;
  /** Fires when records settle, and when the phase changes. */
  readonly #progress: Changes;
  /** Ends the wait for the user's callbacks. */
  readonly #callbacks: Interrupt;
  readonly #requests = new Set<AbortController>();
  /** The requests that carry the destination's checkpoint records. */
  #checkpointRequests: Promise<unknown> | undefined;

  constructor(settings: EngineSettings) {
    const { destination, options, limits, clock, urls, secrets } = this.#settings = settings;
    const status = this.#lifecycle;
    const ledger = this.#ledger;
    const emit: Context["emit"] = (event) => emitTo(options.onEvent, event);
    const context = this.#context = { limits, clock, status, emit };
    const queue = this.#queue = new Queue(
      ledger,
      (record, layout) => destination.textOf(record, layout),
    );
    const meter = this.#meter = new Meter(clock);
    const tuner = this.#tuner = settings.tuner ??
      new Tuner(limits, (setting) => emit({ type: "resize", ...setting }));
    const order = this.#order = options.ordered ? new OrderIndex(destination.keyOf!) : undefined;
    const progress = this.#progress = anyOf(queue.changed, status.changed);
    this.#callbacks = new Interrupt(clock);
    const rejections = this.#rejections = new Rejections(options.onReject, this.#callbacks);

    const http = {
      ...options,
      ...limits,
      secrets,
      clock,
      ownHeaders: destination.headers,
      running: this.#requests,
    };
    const clients = urls.map((url) => new HttpClient(url, http));
    const pool = this.#pool = new NodePool(context, clients, destination.pingPath, progress);
    const policy = this.#policy = new RetryPolicy(limits, {
      nodes: urls.length,
      hasCheckpoint: !!options.checkpoint,
    });
    const { onFailure } = new Supervisor(context, {
      policy,
      concernsStream: (job) =>
        !job || this.#stream.hasPending || (ledger.counts.held > 0 && this.#stream.inUse),
      storeSettled: () => this.#checkpointer?.settled(),
      drop: this.#drop,
      stop: (cause) => this.#stop(cause, policy.isClosing && pool.isOutage),
      onRetry: () => meter.retried(),
    });
    const preparer = this.#preparer = new Preparer(status, {
      destination,
      pool,
      onFailure,
      isWanted: () => true,
    });

    const pacer = this.#pacer = new Pacer(clock);
    const backpressure = new Backpressure(context, {
      counts: ledger.counts,
      queue,
      preparer,
      pacer,
    });
    const batcher = this.#batcher = new Batcher(context, {
      destination,
      ledger,
      tuner,
      resumePoint: () => this.#stream.position.resumePoint(),
      isBackedUp: () => backpressure.isFull && queue.jobs.length > queue.started,
      enqueue: this.#enqueue,
    });

    const checkpointer = this.#checkpointer = options.checkpoint && new Checkpointer(context, {
      options: options.checkpoint,
      journal: new Journal(options.checkpoint.store, options.checkpoint.id, destination.identity),
      queue,
      pool,
      storesFirst: !!destination.identifiesBatches,
      batchSize: () => tuner.setting.batchSize,
      resumePoint: () => batcher.resumePoint,
      place: (batches) => order?.addHeld(batches) ?? unordered(batches),
      onCommit: this.#committed,
      onError: this.#stop,
    });

    const sender = new Sender(context, {
      destination,
      queue,
      pool,
      tuner,
      meter,
      onFailure,
      rejectHeld: this.#rejectHeld,
      sync: (job) => checkpointer?.sync(job),
      stop: this.#stop,
      checkOwner: order && checkpointer && (() => checkpointer.checkOwner()),
    });
    this.#dispatcher = new Dispatcher({
      queue,
      slots: () => this.#isSending ? tuner.setting.inFlight : 0,
      admits: (job) => checkpointer?.admits(job) ?? true,
      deliver: async (job) => {
        await sender.deliver(job);
        checkpointer?.scheduleCommit();
        pacer.release();
      },
    }, anyOf(progress, preparer.changed, pool.changed, checkpointer?.changed));

    const intake: Intake = {
      status,
      batcher,
      ledger,
      backpressure,
      preparer,
      pool,
      oldest: this.#oldest,
    };
    this.#stream = new StreamIntake(context, {
      intake,
      codec: destination.codec(batcher.out),
      options,
      onReject: options.onReject && rejections.report,
      onProgress: checkpointer && (() => checkpointer.scheduleCommit()),
      beginClosing: this.#beginClosing,
      close: this.#close,
      stop: this.#stop,
    });
    this.#submissions = new Submissions(context, {
      intake,
      pointCodec: settings.pointCodec,
      report: rejections.report,
      dropWithdrawn: () => this.#drop(() => false, undefined),
      hold: this.#hold,
    });

    if (checkpointer) checkpointer.settled().then(() => this.#opened(checkpointer.backlog.records));
    else status.advance("running");
    if (options.signal?.aborted) queueMicrotask(this.#abort);
    options.signal?.addEventListener("abort", this.#abort);
  }

  get stream(): WritableStream<unknown> {
    return this.#stream.stream;
  }

  port(): SubmitPort {
    const { clock, status } = this.#context;
    return {
      clock,
      get isOpen() {
        return !status.hasReached("stopping");
      },
      submit: (lines, options) => this.#submissions.submit(lines, options),
      attach: (onReject) => this.#rejections.attach(onReject),
      drain: async (ms) => {
        await this.#reach("running");
        await this.#settledBefore(this.#batcher.seq, "stopping", { clock, ms });
        const { pending, held } = this.#ledger.counts;
        return !status.hasReached("stopping") && pending + held === 0;
      },
    };
  }

  metrics(): SinkMetrics {
    return this.#meter.snapshot(this.#ledger.counts, {
      failedBatches: this.#queue.failedBatches,
      currentBatchSize: this.#batcher.count,
      dynamicBatchSize: this.#tuner.setting.batchSize,
      dynamicInFlight: this.#tuner.setting.inFlight,
      nodes: this.#pool.metrics(),
    });
  }

  async flush(): Promise<void> {
    const { failedRequests } = this.#submissions;
    await this.#settledBefore(await this.#cut(), "stopped");
    await this.#stream.throwIfFailed();
    if (this.#submissions.failedRequests > failedRequests) {
      throw this.#stream.errorFor(
        new Error("Records of an endpoint's requests were not delivered"),
      );
    }
  }

  async checkpoint(): Promise<void> {
    const checkpointer = this.#checkpointer;
    if (!checkpointer) return this.flush();
    const seq = await this.#cut();
    const hasStopped = (): boolean => this.#lifecycle.hasReached("stopping");
    this.#hold(false);
    if (!hasStopped()) await checkpointer.commit(true);
    // What the store had no room for must reach the server, and then takes one more commit.
    const isSafe = (job: Job): boolean => isHeld(job) || job.seq >= seq;
    await until(this.#progress, () => hasStopped() || this.#queue.jobs.every(isSafe));
    if (!hasStopped()) await checkpointer.commit();
    await this.#stream.throwIfFailed();
  }

  async restore(): Promise<unknown> {
    await this.#reach("running");
    await this.#stream.throwIfFailed();
    const position = this.#checkpointer?.position;
    this.#stream.restored(position);
    return position;
  }

  get #isSending(): boolean {
    const { phase } = this.#lifecycle;
    return (phase === "running" || phase === "closing") && this.#preparer.isReady;
  }

  readonly #oldest = (): number => {
    const backlog = this.#checkpointer?.backlog;
    const inMemory = this.#queue.jobs[0]?.seq ?? this.#batcher.seq;
    return backlog?.records ? Math.min(backlog.seq, inMemory) : inMemory;
  };

  #reach(phase: Lifecycle["phase"]): Promise<unknown> {
    return until(this.#lifecycle.changed, () => this.#lifecycle.hasReached(phase));
  }

  /** Resolves when the records before `seq` are settled, or the sink has reached `phase`. */
  #settledBefore(
    seq: number,
    phase: Lifecycle["phase"],
    timeout?: { clock: Clock; ms: number },
  ): Promise<unknown> {
    return until(
      this.#progress,
      () => this.#lifecycle.hasReached(phase) || this.#oldest() >= seq,
      timeout,
    );
  }

  /** Closes the open batch once all that was given before is in it, and gives the next `seq`. */
  async #cut(): Promise<number> {
    // With nothing to wait for, the batch closes during the call.
    const wait = this.#stream.caughtUp();
    if (wait || this.#lifecycle.phase === "opening") {
      await Promise.all([wait, this.#reach("running")]);
    }
    this.#batcher.close("manual");
    return this.#batcher.seq;
  }

  #opened(held: number): void {
    this.#ledger.receive("held", held);
    this.#lifecycle.advance("running");
    if (held > 0) this.#preparer.start();
  }

  readonly #enqueue = (batch: Batch, closed: ClosedBatch, cause: FlushCause): void => {
    const oldest = Math.min(this.#oldest(), closed.seq);
    const placement = this.#order?.add(batch, closed.seq, oldest) ?? unordered([batch]);
    const job = this.#queue.push(closed, placement, this.#tuner.setting.inFlight);
    const [points, bytes] = [batch.ends.length, batch.bytes.length];
    if (!this.#lifecycle.hasReached("stopping")) this.#pacer.batchClosed(job.queued ? bytes : 0);
    this.#meter.batchClosed(cause, points, bytes);
    this.#context.emit({ type: "flush", cause, points, bytes });
  };

  readonly #drop = (chosen: (submitter: Submitter, job: Job) => boolean, cause: unknown): void => {
    this.#queue.drop((submitter, job) => submitter.isWithdrawn || chosen(submitter, job), cause);
    this.#batcher.dropWithdrawn();
  };

  readonly #hold = (gather: boolean): void => {
    if (!this.#checkpointer || this.#lifecycle.hasReached("stopping")) return;
    if (gather) this.#checkpointer.gather();
    this.#batcher.close("manual");
    this.#checkpointer.holdBefore(this.#batcher.seq);
  };

  /** A held record has no submitter, so it goes to the stream, or else to the endpoint. */
  readonly #rejectHeld = (rejection: Rejection): Promise<boolean> =>
    this.#stream.inUse || !this.#rejections.hasEndpoint
      ? this.#stream.reject(rejection)
      : this.#rejections.reportHeld(rejection);

  readonly #committed = async ({ position, hasMoved, latest }: Commit): Promise<void> => {
    const { destination, options } = this.#settings;
    this.#context.emit({ type: "checkpoint", position, pointsHeld: this.#ledger.counts.held });
    // A checkpoint record is not the user's, so it gets one try and is not counted.
    if (latest && !this.#pool.isOutage) {
      const batch = batchOf([destination.checkpointRecord!(latest)], "", "");
      const sent = this.#pool.attempt({
        order: Infinity,
        isWanted: () => true,
        run: (client) => destination.send(batch, client),
      });
      this.#checkpointRequests = Promise.all([this.#checkpointRequests, sent]).then(() => {});
    }
    if (!hasMoved) return;
    await this.#callbacks.run(() => options.checkpoint!.onCommit?.(position))
      .catch((error) => this.#stop(error, true));
  };

  readonly #beginClosing = (): void => {
    if (this.#policy.beginClosing()) this.#pool.resetBackoff();
  };

  /** Delivers all there is, commits, and stops: with `failure`, if one is given. */
  readonly #close = async (failure?: { cause: unknown }): Promise<void> => {
    this.#beginClosing();
    if (this.#lifecycle.phase === "opening") await this.#reach("running");
    if (this.#lifecycle.advance("closing")) {
      this.#batcher.close("manual");
      await this.#settledBefore(this.#batcher.seq, "stopping");
      if (!this.#lifecycle.hasReached("stopping")) {
        await this.#checkpointer?.commit(true);
        await this.#checkpointRequests;
      }
      this.#finish(failure, false);
    }
    await this.#reach("stopped");
  };

  /** Ends the sink at once. What is pending is stored if `hold` is set, or else handed back. */
  readonly #stop = (cause: unknown, hold = false): void => void this.#finish({ cause }, hold);

  readonly #abort = (): void => {
    const { reason } = this.#settings.options.signal!;
    this.#stop(reason, true);
    this.#callbacks.fire(reason);
    for (const request of this.#requests) request.abort(reason);
  };

  async #finish(failure: { cause: unknown } | undefined, hold: boolean): Promise<void> {
    if (!this.#lifecycle.advance("stopping", failure)) return;
    const checkpointer = this.#checkpointer;
    this.#pacer.clear();
    checkpointer?.clear();
    await until(this.#dispatcher.changed, () => this.#dispatcher.isIdle);
    this.#batcher.close("manual");
    if (checkpointer && failure) {
      checkpointer.holdBefore(hold ? Infinity : -Infinity);
      await checkpointer.commit();
    }
    await checkpointer?.settled();
    this.#drop(() => true, failure?.cause);
    this.#submissions.clear();
    for (const ping of this.#requests) ping.abort();
    this.#settings.options.signal?.removeEventListener("abort", this.#abort);
    this.#lifecycle.advance("stopped");
  }
}
