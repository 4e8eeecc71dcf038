import type { Rejection } from "../../base/codec.ts";
import type { Interrupt } from "../../base/async/interrupt.ts";
import type { RejectCallback } from "../submit.ts";

/** Calls the `onReject` callbacks of the sink and of its endpoints. */
export class Rejections {
  readonly #own: RejectCallback | undefined;
  readonly #interrupt: Interrupt;
  #endpoint: { onReject: RejectCallback | undefined } | undefined;

  constructor(own: RejectCallback | undefined, interrupt: Interrupt) {
    this.#own = own;
    this.#interrupt = interrupt;
  }

  /** Whether an endpoint writes to the sink. */
  get hasEndpoint(): boolean {
    return this.#endpoint !== undefined;
  }

  attach(onReject: RejectCallback | undefined): void {
    this.#endpoint = { onReject };
  }

  /** Gives `rejection` to `first`, and then to the sink's `onReject`. It throws what they throw. */
  readonly report = async (rejection: Rejection, first?: RejectCallback): Promise<void> => {
    for (const callback of [first, this.#own]) {
      if (callback) await this.#interrupt.run(() => callback(rejection as Rejection<never>));
    }
  };

  /** Reports a held record whose request was answered long ago. Resolves with whether it was taken. */
  reportHeld(rejection: Rejection): Promise<boolean> {
    const first = this.#endpoint?.onReject;
    return this.report(rejection, first).then(() => !!(first ?? this.#own), () => false);
  }
}
