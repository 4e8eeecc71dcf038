import type { Clock } from "../base/async/clock.ts";
import { Interrupt } from "../base/async/interrupt.ts";
import { type Changes, Notifier } from "../base/async/notifier.ts";
import type { Rejection } from "../base/codec.ts";
import { isThenable } from "../base/kinds.ts";
import { type DeliveryError, unhandledRejection } from "./error.ts";
import type { SinkEvent } from "./events.ts";
import type { DeliveryOptions } from "./options.ts";

type Given = Pick<DeliveryOptions<never>, "onReject" | "onError" | "onEvent">;

/** Why a callback runs. This decides which calls of the sink wait for it. */
export type Occasion =
  /** It gets a bad record of the stream. */
  | "stream"
  /** It gets records that were added or held. */
  | "report"
  | "commit"
  /** It gets a bad record of a `send` or a request, and only that waits for it. */
  | "caller";

/** A callback that is still running, or has thrown. There is none for one that has returned at once. */
export type Call = Promise<unknown> | undefined;

/** Calls the user's callbacks, and stops waiting for them once the sink is aborted. */
export class Callbacks {
  readonly #changes = new Notifier();
  readonly changes: Changes = this.#changes;
  readonly #given: Given;
  readonly #interrupt: Interrupt;
  /** The promises of `flush`, `checkpoint` and `close`, and the callbacks that each waits for. */
  readonly #waits = new WeakMap<object, { name: string; occasions: readonly Occasion[] }>();
  #running = 0;

  constructor(given: Given, clock: Clock) {
    this.#given = given;
    this.#interrupt = new Interrupt(clock);
  }

  get hasOnReject(): boolean {
    return this.#given.onReject !== undefined;
  }

  get hasOnError(): boolean {
    return this.#given.onError !== undefined;
  }

  /** A callback has not returned, so a call of the sink may be coming from it. */
  get isRunning(): boolean {
    return this.#running > 0;
  }

  /** Gives `event` to `onEvent`, which must not affect what happens to records. */
  async emit(event: SinkEvent): Promise<void> {
    const { onEvent } = this.#given;
    try {
      await onEvent?.(event);
    } catch {
      // The documented behaviour is to ignore what an observer throws.
    }
  }

  /** Gives a bad record to `onReject`. It rejects if there is none, or if that throws. */
  onReject(rejection: Rejection, occasion: Occasion): Call {
    if (!this.#given.onReject) return Promise.reject(unhandledRejection(rejection));
    return this.run(() => this.#given.onReject!(rejection as Rejection<never>), occasion);
  }

  /** Gives `error` to `onError`. It rejects if there is none, or if that throws. */
  onError(error: DeliveryError): Call {
    const { onError } = this.#given;
    return onError ? this.run(() => onError(error), "report") : Promise.reject(error);
  }

  /** Runs any callback of the user's that the sink has to wait for. */
  run(callback: () => unknown, occasion: Occasion): Call {
    this.#running++;
    try {
      const result = callback();
      if (!isThenable(result)) return undefined;
      this.#refuseDeadlock(result, occasion);
      return this.#waitFor(result);
    } catch (error) {
      return Promise.reject(error);
    } finally {
      this.#running--;
    }
  }

  /** Notes that the sink's call `name` resolves only once the callbacks of `occasions` have returned. */
  noteWait(name: string, occasions: readonly Occasion[], wait: Promise<void>): Promise<void> {
    this.#waits.set(wait, { name, occasions });
    return wait;
  }

  /** From now on, the wait for a callback ends at once, with `cause`. */
  stopWaiting(cause: unknown): void {
    this.#interrupt.fire(cause, 0);
  }

  async #waitFor(result: PromiseLike<unknown>): Promise<void> {
    this.#running++;
    this.#changes.notify();
    try {
      await this.#interrupt.run(() => result);
    } finally {
      this.#running--;
      this.#changes.notify();
    }
  }

  /** Only a promise that is returned as it is can be seen. Nothing shows what an `await` waits for. */
  #refuseDeadlock(result: PromiseLike<unknown>, occasion: Occasion): void {
    const wait = this.#waits.get(result);
    if (!wait?.occasions.includes(occasion)) return;
    result.then(undefined, () => {});
    throw new TypeError(
      `A callback waits for "${wait.name}", which waits for that callback. ` +
        "Call it without returning or awaiting it",
    );
  }
}
