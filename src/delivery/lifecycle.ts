import { STORE_GRACE_MS } from "./constants.ts";
import type { Clock } from "../base/async/clock.ts";
import { createInterrupt, type Interrupt } from "../base/async/interrupt.ts";
import { notifier, until } from "../base/async/notifier.ts";
import {
  CLOSING,
  type Failure,
  FINISHING,
  OPENING,
  RUNNING,
  type Status,
  STOPPED,
  STOPPING,
} from "./context.ts";
import type { DeliveryOptions } from "./options.ts";

/** The work that each phase begins with. */
export interface Steps {
  /** FINISHING: retries are counted from now on. */
  onFinish(): void;
  /** Resolves once what was given so far is in a batch. */
  caughtUp(): unknown;
  /** CLOSING: delivers all that there is, unless the sink stops first. */
  deliver(): Promise<void>;
  /** STOPPING: accounts for what is left. With `hold`, it goes to the store. */
  settle(hold: boolean): Promise<void>;
  /** Cuts short every request that is under way. */
  abortRequests(reason: unknown): void;
}

/** Takes a sink through its phases. Nothing else changes its status. */
export interface Lifecycle {
  readonly status: Status;
  /** Run the user's callbacks and store, and stop waiting for them once the sink is aborted. */
  readonly runCallback: Interrupt["run"];
  readonly runStore: Interrupt["run"];
  /** Throws once `signal` or `closeTimeoutMs` has aborted the sink. */
  throwIfAborted(): void;
  /** Resolves once the sink is in `phase` or a later one. */
  reach(phase: number): Promise<void>;
  /** Says that the checkpoint, if there is one, is open. */
  open(): void;
  /** Starts the time that `closeTimeoutMs` allows. */
  startDeadline(): void;
  /** Says that the caller waits for the sink to end. */
  finish(): void;
  /** Delivers all there is, and stops: with `failure`, if one is given. */
  close(failure?: Failure): Promise<void>;
  /** Ends the sink at once. What is pending is stored if `hold` is set, or else handed back. */
  stop(cause: unknown, hold?: boolean): void;
}

export function createLifecycle(
  clock: Clock,
  { signal, closeTimeoutMs, checkpoint }: Pick<
    DeliveryOptions<never>,
    "signal" | "closeTimeoutMs" | "checkpoint"
  >,
  { onFinish, caughtUp, deliver, settle, abortRequests }: Steps,
): Lifecycle {
  const [changes, notify] = notifier();
  const status = { phase: OPENING, failure: undefined as Failure | undefined, changes };
  const callbacks = createInterrupt(clock);
  const store = createInterrupt(clock);
  let aborted: Failure | undefined;
  let cancelDeadline: (() => void) | undefined;

  const reach = (phase: number): Promise<void> => until(changes, () => status.phase >= phase);

  /** Moves on to `phase`, and returns false if the sink is already there or past it. */
  function advance(phase: number): boolean {
    if (status.phase >= phase) return false;
    status.phase = phase;
    notify();
    return true;
  }

  async function end(failure: Failure | undefined, hold = false): Promise<void> {
    if (!advance(STOPPING)) return;
    status.failure = failure;
    await settle(hold);
    cancelDeadline?.();
    signal?.removeEventListener("abort", onSignal);
    advance(STOPPED);
  }

  function abort(cause: unknown): void {
    end(aborted = { cause }, true);
    callbacks.fire(cause, 0);
    store.fire(cause, STORE_GRACE_MS);
    abortRequests(cause);
  }

  function onSignal(): void {
    abort(signal!.reason);
  }

  function startDeadline(): void {
    if (closeTimeoutMs === undefined || status.phase === STOPPED) return;
    // The last part of the time is kept for the store.
    const graceMs = checkpoint ? Math.min(closeTimeoutMs / 2, STORE_GRACE_MS) : 0;
    cancelDeadline ??= clock.after(closeTimeoutMs - graceMs, () => {
      const error = new Error(
        `The sink did not close within "closeTimeoutMs", ${closeTimeoutMs} ms`,
      );
      cancelDeadline = clock.after(graceMs, () => store.fire(error, 0));
      abort(error);
    });
  }

  function finish(): void {
    startDeadline();
    if (status.phase === OPENING) reach(RUNNING).then(finish);
    else if (advance(FINISHING)) onFinish();
  }

  if (signal?.aborted) queueMicrotask(onSignal);
  signal?.addEventListener("abort", onSignal);

  return {
    status,
    reach,
    startDeadline,
    finish,
    runCallback: callbacks.run,
    runStore: store.run,
    open: () => advance(RUNNING),
    stop: (cause, hold) => void end({ cause }, hold),
    throwIfAborted() {
      signal?.throwIfAborted();
      if (aborted) throw aborted.cause;
    },
    async close(failure) {
      finish();
      // After a failure, the next record must already be turned away.
      if (!failure || status.phase === OPENING) {
        await Promise.all([reach(FINISHING), failure ?? caughtUp()]);
      }
      if (advance(CLOSING)) await deliver().then(() => end(failure));
      await reach(STOPPED);
    },
  };
}
