import type { Clock } from "../base/async/clock.ts";
import { anyOf, until } from "../base/async/notifier.ts";
import { SignalWatch } from "../base/async/signal_watch.ts";
import type { Callbacks } from "./callbacks.ts";
import type { Durability } from "./durability/durability.ts";
import type { Backpressure } from "./intake/backpressure.ts";
import type { Batcher } from "./intake/batcher.ts";
import type { Leftovers } from "./intake/leftovers.ts";
import type { Submissions } from "./intake/submissions.ts";
import type { Submitters } from "./intake/submitters.ts";
import type { StreamWay } from "./intake/ways/stream.ts";
import type { Limits } from "./limits.ts";
import type { EngineOptions } from "./options.ts";
import { isHeld } from "./queue/job.ts";
import type { Ledger } from "./queue/ledger.ts";
import type { Queue } from "./queue/queue.ts";
import type { Status } from "./status.ts";
import type { Dispatcher } from "./transport/dispatcher.ts";
import type { Dropper } from "./transport/faults/dropper.ts";
import type { Preparer } from "./transport/preparer.ts";
import type { Transport } from "./transport/transport.ts";

/** After an abort, each call of the store gets this long to hold what is pending. */
const STORE_GRACE_MS = 1000;

/** A close delivers what callbacks add, and what the callbacks for that add, for this many rounds. */
const MAX_CLOSE_ROUNDS = 8;
/** Behind this many jobs, a flush lets the open batch fill until its turn comes. */
const MAX_JOBS_BEFORE_FLUSH = 64;

/** What the coordinator works with. */
export interface CoordinatorParts {
  readonly options: Pick<EngineOptions, "signal" | "closeTimeoutMs">;
  readonly limits: Limits;
  readonly clock: Clock;
  readonly status: Status;
  readonly callbacks: Callbacks;
  readonly ledger: Ledger;
  readonly queue: Queue;
  readonly backpressure: Backpressure;
  readonly submitters: Submitters;
  readonly transport: Transport;
  readonly batcher: Batcher;
  readonly durability: Durability;
  readonly dropper: Dropper;
  readonly preparer: Preparer;
  readonly dispatcher: Dispatcher;
  readonly submissions: Submissions;
  readonly leftovers: Leftovers;
  readonly stream: StreamWay;
}

/** Does the work of each phase of a sink, and of the calls that wait for all its records. */
export class Coordinator {
  readonly #parts: CoordinatorParts;
  #cancelDeadline: (() => void) | undefined;

  constructor(parts: CoordinatorParts) {
    this.#parts = parts;
  }

  /** Opens the sink, and has it follow each request for its end. */
  start(): void {
    const { status, options: { signal } } = this.#parts;
    if (signal) this.#watch(signal);
    this.#open();
    until(status.changes, () => status.isFinishRequested).then(() => this.#finish());
    until(status.changes, () => status.isCloseRequested).then(() => this.#close());
    status.reach("stopping").then(() => this.#stop());
  }

  /** Resolves when everything given before is written or handed back. */
  flush(): Promise<void> {
    const { callbacks, submitters } = this.#parts;
    return callbacks.noteWait(
      "flush",
      ["stream", "report"],
      submitters.keepAliveFor(this.#flush()),
    );
  }

  /** Resolves when everything given before is safe, and its position is durable. */
  checkpoint(): Promise<void> {
    const { callbacks, durability } = this.#parts;
    if (!durability.hasStore) return this.flush();
    return callbacks.noteWait("checkpoint", ["stream", "commit"], this.#checkpoint());
  }

  /** Notes the promise of a close, so that a callback cannot wait for it. */
  noteClose(close: Promise<void>): Promise<void> {
    return this.#parts.callbacks.noteWait("close", ["stream", "report", "commit"], close);
  }

  /** Resolves with the position of the latest commit, once the checkpoint is open. */
  async restore(): Promise<unknown> {
    const { status, durability, leftovers, stream } = this.#parts;
    await status.reach("running");
    await leftovers.throwIfFailed();
    const { position } = durability;
    stream.restored(position);
    return position;
  }

  /** If the sink has failed, this throws its error once every record is accounted for. */
  throwIfFailed(): Promise<void> {
    return this.#parts.leftovers.throwIfFailed();
  }

  /** Closes the sink for `await using`, although its stream may be locked or closed already. */
  dispose(): Promise<void> {
    const { status, stream } = this.#parts;
    if (status.isFinishing && !status.failure) return status.reach("stopped");
    return stream.writable.locked ? stream.close() : stream.writable.close();
  }

  /** Starts the time that `closeTimeoutMs` allows. Its last part is kept for the store. */
  startDeadline(): void {
    const { options: { closeTimeoutMs }, clock, status, durability } = this.#parts;
    if (closeTimeoutMs === undefined || status.isStopped) return;
    const graceMs = durability.hasStore ? Math.min(closeTimeoutMs / 2, STORE_GRACE_MS) : 0;
    this.#cancelDeadline ??= clock.after(closeTimeoutMs - graceMs, () => {
      const error = new Error(
        `The sink did not close within "closeTimeoutMs", ${closeTimeoutMs} ms. Check the server and the callbacks, or raise it`,
      );
      this.#cancelDeadline = clock.after(graceMs, () => durability.stopWaiting(error, 0));
      this.#abort(error);
    });
  }

  async #flush(): Promise<void> {
    const { status, durability, submitters, submissions, leftovers } = this.#parts;
    const { failedRequests } = submissions;
    const seq = await this.#cut();
    await this.#until(() => status.isStopped || durability.oldestSeq >= seq);
    await durability.callbacksReturned();
    await submitters.callbacksReturned();
    await leftovers.throwIfFailed();
    if (submissions.failedRequests > failedRequests) {
      throw leftovers.errorFor(
        new Error(
          "Records of an endpoint's requests were not delivered. Their clients got a 503, and should send them again",
        ),
      );
    }
  }

  async #checkpoint(): Promise<void> {
    const { status, queue, batcher, durability, submitters, leftovers } = this.#parts;
    await this.#caughtUp();
    durability.holdPending();
    const { seq } = batcher;
    if (!status.isStopping) await durability.commitEvenIfUnchanged();
    // What the store had no room for must reach the server, and then takes one more commit.
    await this.#until(() =>
      status.isStopping || queue.jobs.every((job) => isHeld(job) || job.seq >= seq)
    );
    await submitters.stream?.callbacksReturned();
    if (!status.isStopping) await durability.commit();
    await durability.commitsAnnounced();
    await leftovers.throwIfFailed();
  }

  async #open(): Promise<void> {
    const { status, ledger, durability, preparer } = this.#parts;
    // Without a store, the sink is running by the time that its user gets it.
    if (durability.hasStore) await durability.open();
    status.advance("running");
    if (ledger.counts.held > 0) preparer.start();
  }

  /** "finishing": records get only their last tries from now on, so those should come soon. */
  async #finish(): Promise<void> {
    const { limits, status, queue, backpressure, transport, durability } = this.#parts;
    this.startDeadline();
    await status.reach("finishing");
    if (status.isStopping) return;
    if (durability.hasStore || limits.hasDefaultBackoff) transport.resetBackoff();
    anyOf(queue.changes, backpressure.changes, transport.changes)
      .subscribe(() => this.#stopIfBlocked());
    backpressure.release();
  }

  /** A close does not wait out a lockout, nor a long `Retry-After` once everything is held. */
  #stopIfBlocked(): void {
    const { status, ledger: { counts }, queue, submitters, transport: { blocker } } = this.#parts;
    if (!blocker || queue.jobs.some(({ state }) => state === "sending")) return;
    const hasUnheld = counts.pending > 0 || submitters.hasWaitingRecords;
    const shouldStop = hasUnheld ? blocker.isDenied : counts.held > 0;
    if (shouldStop) status.requestStop({ cause: blocker.error, hold: false });
  }

  /** "draining" and "closing": delivers all that was given, unless the sink stops first. */
  async #close(): Promise<void> {
    const { status, batcher } = this.#parts;
    await status.reach("finishing");
    await this.#caughtUpUnlessClosing();
    for (let round = 1; !status.isStopping; round++) {
      status.advance(round < MAX_CLOSE_ROUNDS ? "draining" : "closing");
      batcher.close("manual");
      const { seq } = batcher;
      await this.#deliverAndCommit(seq);
      await this.#caughtUpUnlessClosing();
      if (batcher.seq + batcher.count === seq) break;
    }
    const failure = status.closeFailure;
    if (failure) status.requestStop({ cause: failure.cause, hold: false });
    else status.advance("stopping");
  }

  /** Settles the records before `seq`, commits their position, and waits for the callbacks of both. */
  async #deliverAndCommit(seq: number): Promise<void> {
    const { status, submitters, durability } = this.#parts;
    await this.#until(() => status.isStopping || durability.oldestSeq >= seq);
    await durability.callbacksReturned();
    await submitters.stream?.callbacksReturned();
    if (!status.isStopping) await durability.commitEvenIfUnchanged();
    await durability.commitsAnnounced();
    if (!status.isClosing) await submitters.callbacksReturned();
  }

  /** "stopping": holds or hands back what is left, so that every record is accounted for. */
  async #stop(): Promise<void> {
    const { status, ledger, submitters, transport } = this.#parts;
    const { batcher, durability, dropper, dispatcher } = this.#parts;
    await dispatcher.idle();
    const cause = status.failure?.cause;
    batcher.close("manual");
    // A callback may be waiting for a send, so sends get their outcome before any callback is awaited.
    await durability.holdAtStop(status.failure);
    dropper.drop({ isChosen: ({ way }) => way === "send", cause });
    await submitters.stream?.callbacksReturned();
    await durability.close(status.failure);
    dropper.dropAll({ cause });
    submitters.abandonWaiting(cause);
    transport.cancelPings();
    await submitters.callbacksReturned();
    status.assert(ledger.counts.pending === 0, "no record is pending at the end");
    this.#cancelDeadline?.();
    status.advance("stopped");
  }

  /** Listens to `signal` until the sink has stopped, and after that while a callback runs. */
  #watch(signal: AbortSignal): void {
    const { status, callbacks, queue, durability, stream } = this.#parts;
    const watch = new SignalWatch(signal, () => this.#abort(signal.reason));
    const update = (): void => {
      // A pipe, a callback and a store can each hang without a timer that would keep the sink alive.
      const mayHang = stream.writable.locked || durability.hasStore;
      if (callbacks.isRunning) watch.listen("strongly");
      else if (status.isStopped) watch.stop();
      else watch.listen(mayHang ? "strongly" : "weakly");
    };
    anyOf(status.changes, callbacks.changes, queue.changes).subscribe(update);
    update();
  }

  /** Stops the sink, and ends each wait for something outside it. */
  #abort(cause: unknown): void {
    const { status, callbacks, transport, durability } = this.#parts;
    status.requestAbort(cause);
    callbacks.stopWaiting(cause);
    durability.stopWaiting(cause, STORE_GRACE_MS);
    transport.abortRequests(cause);
  }

  /** Closes the open batch once all that was given before is in it, and gives the next `seq`. */
  async #cut(): Promise<number> {
    const { queue, batcher } = this.#parts;
    const caughtUp = this.#caughtUp();
    if (caughtUp) await caughtUp;
    const { seq } = batcher;
    if (queue.jobs.length < MAX_JOBS_BEFORE_FLUSH) batcher.close("manual");
    else {
      batcher.hurry();
      await this.#until(() => batcher.seq > seq || batcher.count === 0);
    }
    return batcher.seq;
  }

  /** Resolves once the sink has opened, and has all that was given so far. Returns nothing if it has. */
  #caughtUp(): Promise<unknown> | undefined {
    const { status, submitters } = this.#parts;
    const caughtUp = submitters.caughtUp();
    return caughtUp || status.isOpening
      ? Promise.all([caughtUp, status.reach("running")])
      : undefined;
  }

  /** A closing sink takes no more, so what waits would never catch up. */
  async #caughtUpUnlessClosing(): Promise<void> {
    const { status } = this.#parts;
    if (!status.isClosing) await Promise.race([this.#caughtUp(), status.reach("closing")]);
  }

  #until(holds: () => boolean): Promise<void> {
    const { status, queue, backpressure } = this.#parts;
    return until(anyOf(status.changes, queue.changes, backpressure.changes), holds);
  }
}
