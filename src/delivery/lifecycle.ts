import { STORE_GRACE_MS } from "./constants.ts";
import type { Clock } from "../base/async/clock.ts";
import { Interrupt } from "../base/async/interrupt.ts";
import type { Callbacks } from "./callbacks.ts";
import type { Phase } from "./status.ts";
import { type Failure, type Status } from "./context.ts";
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
  readonly runCallback: Callbacks["run"];
  readonly runStore: Interrupt["run"];
  /** Resolves once the sink is in `phase` or a later one. */
  reach(phase: Phase): Promise<void>;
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
  { clock, status, callbacks }: { clock: Clock; status: Status; callbacks: Callbacks },
  { signal, closeTimeoutMs, checkpoint }: Pick<
    DeliveryOptions<never>,
    "signal" | "closeTimeoutMs" | "checkpoint"
  >,
  { onFinish, caughtUp, deliver, settle, abortRequests }: Steps,
): Lifecycle {
  const store = new Interrupt(clock);
  let cancelDeadline: (() => void) | undefined;
  const reach = (phase: Phase): Promise<void> => status.reach(phase);

  reach("finishing").then(() => status.isStopping || onFinish());
  reach("stopping").then(async () => {
    await settle(status.failure?.hold ?? false);
    cancelDeadline?.();
    signal?.removeEventListener("abort", onSignal);
    status.advance("stopped");
  });

  function abort(cause: unknown): void {
    status.requestAbort(cause);
    callbacks.stopWaiting(cause);
    store.fire(cause, STORE_GRACE_MS);
    abortRequests(cause);
  }

  function onSignal(): void {
    abort(signal!.reason);
  }

  function startDeadline(): void {
    if (closeTimeoutMs === undefined || status.isStopped) return;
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
    status.requestFinish();
  }

  if (signal?.aborted) queueMicrotask(onSignal);
  signal?.addEventListener("abort", onSignal);

  return {
    status,
    reach,
    startDeadline,
    finish,
    runCallback: (callback) => callbacks.run(callback),
    runStore: (task) => store.run(task),
    open: () => status.advance("running"),
    stop: (cause, hold = false) => status.requestStop({ cause, hold }),
    async close(failure) {
      finish();
      // After a failure, the next record must already be turned away.
      if (!failure || status.isOpening) {
        await Promise.all([reach("finishing"), failure ?? caughtUp()]);
      }
      if (!status.isClosing) {
        status.advance("closing");
        await deliver();
        if (failure) status.requestStop({ ...failure, hold: false });
        else status.advance("stopping");
      }
      await reach("stopped");
    },
  };
}
