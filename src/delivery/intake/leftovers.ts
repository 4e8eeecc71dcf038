import type { Rejection } from "../../base/codec.ts";
import { messageOf } from "../../base/messages.ts";
import { type DeliveryError, errorWith, pushAll, type Remains } from "../error.ts";
import type { Ledger } from "../queue/ledger.ts";
import type { Failure, Status } from "../status.ts";

/** What `Leftovers` works with. */
export interface LeftoversParts {
  readonly status: Status;
  readonly ledger: Pick<Ledger, "counts">;
}

/**
 * The records that the sink's own error carries: those of the stream that were not delivered, and
 * those that no callback took. That error is what a pipe, `flush` and `close` reject with.
 */
export class Leftovers {
  readonly #parts: LeftoversParts;
  readonly #remains: Remains = { undelivered: [], rejected: [] };
  /** What `onError` threw first, when it was given records. */
  #unheard: Failure | undefined;

  constructor(parts: LeftoversParts) {
    this.#parts = parts;
  }

  get isEmpty(): boolean {
    return this.#remains.undelivered.length + this.#remains.rejected.length === 0;
  }

  /** Why the sink is ending badly, if it is. */
  get failure(): Failure | undefined {
    const { status } = this.#parts;
    return status.closeFailure ?? status.failure;
  }

  addUndelivered(texts: readonly string[]): void {
    pushAll(this.#remains.undelivered, texts);
  }

  addRejected(rejection: Rejection): void {
    this.#remains.rejected.push(rejection);
  }

  /** Takes records for which `onError` has thrown `cause`, so that `close` rejects with them. */
  addUnheard({ undelivered, rejected }: Remains, cause: unknown): void {
    this.#unheard ??= { cause };
    pushAll(this.#remains.undelivered, undelivered);
    pushAll(this.#remains.rejected, rejected);
  }

  /** If the sink has failed, this throws its error once every record is accounted for. */
  async throwIfFailed(): Promise<void> {
    if (!this.failure) return;
    await this.#parts.status.reach("stopped");
    throw this.errorFor(this.failure.cause);
  }

  /** Throws if a sink that has stopped has failed, or has records that nobody has heard of. */
  throwIfIncomplete(): void {
    const failure = this.failure ?? this.#unheard;
    if (failure) throw this.errorFor(failure.cause);
  }

  /** An error with `cause` that carries the records. */
  errorFor(cause: unknown, code = this.#parts.status.codeOf(cause)): DeliveryError {
    const { status: { failure }, ledger } = this.#parts;
    const error = errorWith(cause, { ...this.#remains, pointsHeld: ledger.counts.held }, code);
    if (failure && failure.cause !== cause) {
      error.message += `. The sink failed too: ${messageOf(failure.cause)}`;
    }
    return error;
  }
}
