import type { Clock } from "../base/async/clock.ts";
import { Interrupt } from "../base/async/interrupt.ts";
import type { Rejection } from "../base/codec.ts";
import { type DeliveryError, unhandledRejection } from "./error.ts";
import type { SinkEvent } from "./events.ts";
import type { DeliveryOptions } from "./options.ts";

type Given = Pick<DeliveryOptions<never>, "onReject" | "onError" | "onEvent">;

/** Calls the user's callbacks, and stops waiting for them once the sink is aborted. */
export class Callbacks {
  readonly #given: Given;
  readonly #interrupt: Interrupt;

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
  onReject(rejection: Rejection): Promise<unknown> {
    if (!this.#given.onReject) return Promise.reject(unhandledRejection(rejection));
    return this.run(() => this.#given.onReject!(rejection as Rejection<never>));
  }

  /** Gives `error` to `onError`. It rejects if there is none, or if that throws. */
  onError(error: DeliveryError): Promise<unknown> {
    const { onError } = this.#given;
    return onError ? this.run(() => onError(error)) : Promise.reject(error);
  }

  /** Runs any callback of the user's that the sink has to wait for. */
  run(callback: () => unknown): Promise<unknown> {
    return this.#interrupt.run(callback);
  }

  /** From now on, the wait for a callback ends at once, with `cause`. */
  stopWaiting(cause: unknown): void {
    this.#interrupt.fire(cause, 0);
  }
}
