import type { Clock } from "../base/async/clock.ts";
import { Journal } from "../checkpoint/journal.ts";
import { Ledger } from "./queue/ledger.ts";
import { type Context } from "./context.ts";
import type { Rejection } from "../base/codec.ts";
import { Meter } from "./metrics/meter.ts";
import { retryBudgets } from "./transport/retry.ts";
import type { Destination } from "./destination.ts";
import { isHeld } from "./queue/job.ts";
import { Backpressure } from "./intake/backpressure.ts";
import { createAdder } from "./intake/adder.ts";
import { Batcher } from "./intake/batcher.ts";
import { Transport } from "./transport/transport.ts";
import { sendWith } from "./intake/send.ts";
import { createSubmissions } from "./intake/submissions.ts";
import { createStream, type StreamIntake } from "./intake/stream.ts";
import { createLifecycle } from "./lifecycle.ts";
import { createErrorReporter } from "./intake/error_reporter.ts";
import type { Limits } from "./limits.ts";
import type { SinkMetrics } from "./metrics/types.ts";
import { Tuner, type Tuning } from "./transport/tuner.ts";
import type { Connection } from "./transport/http/connection.ts";
import { Callbacks } from "./callbacks.ts";
import { type Phase, Status } from "./status.ts";
import { readMetrics } from "./metrics/reader.ts";
import type { DeliveryOptions } from "./options.ts";
import { sender } from "./transport/sender.ts";
import { supervisor } from "./transport/supervisor.ts";
import type { HeldRejectionTaker, SubmitPort } from "./submit.ts";
import { ANY_ORDER, LastWriteWins } from "./queue/order.ts";
import type { createPreparer, Preparer } from "./transport/preparer.ts";
import { type Drop, Queue } from "./queue/queue.ts";
import { dispatch } from "./transport/dispatcher.ts";
import { anyOf, until } from "../base/async/notifier.ts";
import { type Checkpointer, createCheckpointer } from "./durability/checkpointer.ts";

/** All that an engine is made from. */
export interface EngineSettings {
  destination: Destination;
  connection: Connection;
  options: DeliveryOptions<never> & { ordered?: boolean | undefined };
  limits: Limits;
  clock: Clock;
  /** A destination with `prepare` passes this in, so that other programs do not bundle it. */
  createPreparer?: typeof createPreparer | undefined;
  /** Takes the place of adaptive sizing, to compare another rule with it. */
  tuner?: Tuning | undefined;
}

/** What a sink is made of. */
export interface Engine {
  readonly writable: WritableStream<unknown>;
  readonly methods: {
    add(records: unknown): boolean;
    send(records: unknown): Promise<void>;
    flush(): Promise<void>;
    checkpoint(): Promise<void>;
    restore(): Promise<unknown>;
    metrics(): SinkMetrics;
  };
  readonly port: SubmitPort | undefined;
  readonly stream: Pick<StreamIntake, "close" | "throwIfFailed">;
  readonly lifecycle: Pick<
    ReturnType<typeof createLifecycle>,
    "status" | "reach" | "startDeadline"
  >;
}

/** Makes the parts of one sink, and gives each what it needs of the others. */
export function createEngine(settings: EngineSettings): Engine {
  const { destination, options, limits, clock, connection } = settings;
  const { checkpoint, onError } = options;
  const status = new Status();
  const callbacks = new Callbacks(options, clock);
  const lifecycle = createLifecycle({ clock, status, callbacks }, options, {
    onFinish() {
      if (checkpoint || limits.hasDefaultBackoff) pool.resetBackoff();
      anyOf(changes, pool.changes).subscribe(stopIfBlocked);
      backpressure.release();
    },
    caughtUp,
    deliver: deliverAll,
    settle: settleAll,
    abortRequests: (reason) => pool.abortRequests(reason),
  });
  const { reach, stop, runCallback } = lifecycle;
  const emit: Context["emit"] = (event) => void callbacks.emit(event);
  const context: Context = { limits, clock, status, emit };
  const onReject = options.onReject &&
    ((rejection: Rejection) => runCallback(() => options.onReject!(rejection as Rejection<never>)));

  // The queue, and what is counted.
  const ledger = new Ledger(status);
  const { counts } = ledger;
  const queue = new Queue({ status, ledger, destination });
  const { jobs } = queue;
  const order = options.ordered ? new LastWriteWins(destination.keyOf!) : ANY_ORDER;
  const meter = new Meter(clock);
  const tuner = settings.tuner ??
    new Tuner(limits, callbacks);
  const backpressure = new Backpressure({ limits, clock, status, ledger, queue });
  const progress = anyOf(queue.changes, backpressure.changes, status.changes);

  // The way to the server.
  const pool = new Transport({
    options,
    connection,
    destination,
    limits,
    clock,
    status,
    callbacks,
    progress,
  });
  const isSpent = retryBudgets(context, options, connection.urls.length, () => counts.written > 0);
  /** The type of each part's parameter says which of these it uses. */
  const shared = {
    ...lifecycle,
    ...{ destination, options, onReject, ledger, queue, order, meter, tuner },
    ...{ backpressure, pool, isSpent, oldest, drop, hold },
  };
  const supervise = supervisor(context, {
    ...shared,
    nextSeq: () => batcher.seq,
    concernsStream: (job) => stream.hasPending() || ((!job || counts.held > 0) && stream.inUse()),
    chargeSends: (attempt, isFatal) => submissions.charge(attempt, isFatal),
    storeSettled: () => checkpointer?.settled(),
    onRetry: () => meter.retried(),
  });
  const preparer: Preparer = settings.createPreparer?.({
    ...shared,
    supervise,
    close: (cause) => batcher.close(cause),
    isWanted: () =>
      stream.inUse() || counts.held > 0 || adder.hasDeferred() || submissions.isWaiting(),
  }) ?? { isReady: true };
  const changes = anyOf(progress, preparer.changes ?? anyOf());

  const batcher: Batcher = new Batcher(context, {
    ...shared,
    changes: anyOf(queue.changes, pool.changes),
    resumePoint: () => stream.resumePoint(),
    mayLeave(isUrgent) {
      const last = jobs.at(-1);
      const isNext = !last || last.state !== "waiting" || isHeld(last);
      // In an outage, a caller waits for the store and not for a slot.
      return isUrgent
        ? jobs.length < tuner.setting.inFlight || (isNext && counts.held > 0)
        : isNext;
    },
    enqueue(batch, closed, cause) {
      const [points, bytes] = [batch.ends.length, batch.bytes.length];
      const queued = jobs.length >= tuner.setting.inFlight;
      const placement = order.place(batch, closed.seq, Math.min(oldest(), closed.seq));
      queue.push({ ...closed, ...placement, hadToQueue: queued });
      backpressure.batchClosed(queued ? bytes : 0);
      meter.batchClosed(cause, points, bytes);
      emit({ type: "flush", cause, points, bytes });
    },
  });

  const checkpointer: Checkpointer | undefined = checkpoint && createCheckpointer(context, {
    ...shared,
    options: checkpoint,
    journal: new Journal(
      checkpoint.store,
      checkpoint.id,
      destination.identity,
      lifecycle.runStore,
    ),
    resumePoint: () => batcher.resumePoint(),
    place: (batches) => order.placeHeld(batches),
    async onCommit(hasMoved, latest) {
      const position = checkpointer!.position();
      emit({ type: "checkpoint", position, pointsHeld: counts.held });
      if (latest && !pool.isOutage) {
        checkpointRecords = destination.checkpointRecord!(latest, pool);
      }
      if (hasMoved) {
        await runCallback(() => checkpoint.onCommit?.(position)).catch((error) =>
          stop(error, true)
        );
      }
    },
  });
  let checkpointRecords: Promise<unknown> | undefined;

  const deliver = sender(context, {
    ...shared,
    supervise,
    checkpointer,
    // A held record has no submitter, so it goes to the first of these that is in use.
    rejectHeld: (rejection) =>
      stream.inUse() || (status.isFinishing && !hasEndpoint && !onError)
        ? stream.reject(rejection)
        : takeHeld(rejection),
  });
  let hasEndpoint = false;
  let endpointTaker: HeldRejectionTaker | undefined;
  const takeHeld: HeldRejectionTaker = (rejection) =>
    (endpointTaker ?? reporter.reportNow)(rejection);
  const idle = dispatch({
    ...shared,
    slots: () => status.maySend && preparer.isReady ? tuner.setting.inFlight : -Infinity,
    admits: (job) => checkpointer?.admits(job) ?? true,
    async deliver(job) {
      const hasSend = job.spans.some(({ submitter }) => submitter.way === "send");
      await deliver(job);
      if (stream.inUse() || destination.checkpointRecord) checkpointer?.scheduleCommit();
      if (hasSend && jobs.length === 0) cancelPings();
      backpressure.release();
    },
  }, anyOf(changes, pool.changes, checkpointer?.changes ?? anyOf()));

  // The ways in.
  const intake = { ...shared, batcher, preparer, changes };
  const codec = (isStream = false) => destination.codec(batcher.out, isStream);
  const stream: StreamIntake = createStream(context, {
    ...shared,
    intake,
    codec: codec(true),
    onProgress: checkpointer?.scheduleCommit,
  });
  const reporter = createErrorReporter(
    context,
    (error) => runCallback(() => onError!(error)),
    onReject,
    stream.keep,
  );
  const adder = createAdder(context, intake, codec, reporter);
  const submissions = createSubmissions(context, { ...shared, intake });

  function oldest(): number {
    const backlog = checkpointer?.backlog;
    return Math.min(jobs[0]?.seq ?? batcher.seq, backlog?.records ? backlog.seq : Infinity);
  }

  /** Resolves when the records before `seq` are settled, or the sink has reached `phase`. */
  function settledBefore(seq: number, phase: Phase): Promise<void> {
    return until(
      progress,
      () => (phase === "stopped" ? status.isStopped : status.isStopping) || oldest() >= seq,
    );
  }

  /** Resolves once all that was given so far is in a batch. Returns nothing if it already is. */
  function caughtUp(): Promise<unknown> | undefined {
    const waits = [stream.caughtUp(), submissions.caughtUp(), adder.caughtUp()];
    if (status.isOpening) waits.push(reach("running"));
    return waits.some(Boolean) ? Promise.all(waits) : undefined;
  }

  /** Closes the open batch once all that was given before is in it, and gives the next `seq`. */
  async function cut(): Promise<number> {
    const wait = caughtUp();
    if (wait) await wait;
    batcher.close("manual");
    return batcher.seq;
  }

  function drop(
    isChosen: Drop["isChosen"] = () => false,
    cause?: unknown,
    dropsUnprepared?: boolean,
  ): void {
    queue.drop({ isChosen, cause });
    batcher.dropWithdrawn();
    if (dropsUnprepared) adder.drain(cause);
    backpressure.release();
  }

  function hold(gather?: boolean): void {
    if (!checkpointer || status.isStopping) return;
    if (gather) checkpointer.gather();
    batcher.close("manual");
    checkpointer.hold(batcher.seq);
  }

  function cancelPings(): void {
    pool.cancelPings();
  }

  /** A close does not wait out a lockout, nor a long `Retry-After` once everything is held. */
  function stopIfBlocked(): void {
    const blocker = pool.blocker;
    const hasUnheld = counts.pending > 0 || adder.hasDeferred();
    if (!blocker || jobs.some(({ state }) => state === "sending")) return;
    if (hasUnheld ? blocker.isDenied : counts.held > 0) stop(blocker.error);
  }

  async function deliverAll(): Promise<void> {
    batcher.close("manual");
    await settledBefore(batcher.seq, "stopping");
    if (status.isStopping) return;
    await checkpointer?.commit(true);
    await checkpointRecords;
  }

  async function settleAll(holds: boolean): Promise<void> {
    await idle();
    batcher.close("manual");
    checkpointer?.hold(holds ? Infinity : -Infinity);
    await (status.failure ? checkpointer?.commit() : checkpointer?.settled());
    drop(() => true, status.failure?.cause, true);
    cancelPings();
    await reporter.flush();
  }

  async function flush(): Promise<void> {
    const { failedRequests } = submissions;
    await settledBefore(await cut(), "stopped");
    await reporter.flush();
    await stream.throwIfFailed(
      submissions.failedRequests > failedRequests &&
        "Records of an endpoint's requests were not delivered",
    );
  }

  if (!checkpointer) lifecycle.open();
  checkpointer?.settled().then(() => {
    ledger.receive("held", checkpointer.backlog.records);
    if (endpointTaker ?? onReject ?? onError) {
      checkpointer.offerRefused((rejection) => (ledger.receive("rejected"), takeHeld(rejection)));
    }
    lifecycle.open();
    if (counts.held > 0) preparer.start?.();
  });

  return {
    writable: stream.writable,
    stream,
    lifecycle,
    port: destination.pointCodec && {
      clock,
      counts,
      onReject,
      runCallback,
      codec: (precision) => destination.pointCodec!(batcher.out, precision),
      submit: submissions.submit,
      isOpen: () => !status.isStopping,
      adopt(taker) {
        hasEndpoint = true;
        endpointTaker ??= taker;
      },
      settled: () => reach("running").then(() => settledBefore(batcher.seq, "stopping")),
    },
    methods: {
      add: onError ? adder.add : () => {
        throw new TypeError(
          'Option "onError" is missing: "add" needs it, to hand back what it cannot deliver',
        );
      },
      send: sendWith(submissions.submit, codec, onReject),
      flush,
      async checkpoint() {
        if (!checkpointer) return flush();
        const seq = await cut();
        hold();
        if (!status.isStopping) await checkpointer.commit(true);
        // What the store had no room for must reach the server, and then takes one more commit.
        await until(
          progress,
          () => status.isStopping || jobs.every((job) => isHeld(job) || job.seq >= seq),
        );
        if (!status.isStopping) await checkpointer.commit();
        await stream.throwIfFailed();
      },
      async restore() {
        await reach("running");
        await stream.throwIfFailed();
        const position = checkpointer?.position();
        stream.restored(position);
        return position;
      },
      metrics: () =>
        readMetrics({ destination, ledger, queue, order, tuner, meter, transport: pool, batcher }),
    },
  };
}
