import { anyOf, type Changes, until } from "../../base/async/notifier.ts";
import type { Rejection } from "../../base/codec.ts";
import type { Callbacks } from "../callbacks.ts";
import type { Durability } from "../durability/durability.ts";
import type { Submitter } from "../queue/job.ts";
import type { Ledger } from "../queue/ledger.ts";
import type { Status } from "../status.ts";
import type { Preparer } from "../transport/preparer.ts";
import type { Transport } from "../transport/transport.ts";
import type { Backpressure } from "./backpressure.ts";
import type { Batcher } from "./batcher.ts";

/** A submitter, as the gate sees it. */
export interface Entrant extends Submitter {
  /** Whether its records wait when there is no room. Otherwise they are turned away. */
  readonly mayWait: boolean;
  /** None of its records is to be admitted just now. */
  readonly isPaused: boolean;
  /** Fires when either of those, or its withdrawal, has changed. */
  readonly changes: Changes;
}

/** What the gate works with. */
export interface GateParts {
  readonly status: Status;
  readonly callbacks: Pick<Callbacks, "isRunning">;
  readonly ledger: Ledger;
  readonly backpressure: Backpressure;
  /** Fires when records leave the buffer, and when the phase changes. */
  readonly progress: Changes;
  readonly transport: Pick<Transport, "isOutage" | "changes">;
  readonly batcher: Batcher;
  readonly durability: Pick<Durability, "oldestSeq">;
  readonly preparer: Preparer;
}

/** Says whether a record may enter the open batch now, and lets a submitter wait until it may. */
export class Gate {
  /** What is behind the gate. */
  readonly batcher: Batcher;
  /** Fires when the gate may have opened. */
  readonly changes: Changes;
  readonly #parts: GateParts;

  constructor(parts: GateParts) {
    this.batcher = parts.batcher;
    this.changes = anyOf(parts.progress, parts.transport.changes, parts.preparer.changes);
    this.#parts = parts;
  }

  /** Why the sink has stopped, if it has failed. */
  get failureCause(): unknown {
    return this.#parts.status.failure?.cause;
  }

  get isOutage(): boolean {
    return this.#parts.transport.isOutage;
  }

  /** Whether a call that begins now is too late. A callback may still write while a close waits for it. */
  get isClosed(): boolean {
    const { status, callbacks } = this.#parts;
    return status.isClosing || (status.isDraining && !callbacks.isRunning);
  }

  admits(entrant: Entrant): boolean {
    const { status, backpressure, preparer } = this.#parts;
    if (backpressure.isFull || status.isClosing || !preparer.isReady) return false;
    if (entrant.withdrawal !== undefined || entrant.isPaused) return false;
    return !backpressure.mustYield || !entrant.mayWait;
  }

  /** Resolves once `entrant` is admitted, or may wait no longer. */
  waitForRoom(entrant: Entrant): Promise<void> {
    const { backpressure, batcher, durability, preparer } = this.#parts;
    preparer.start();
    // With nothing else pending, only the open batch can free any room.
    if (backpressure.isFull && durability.oldestSeq === batcher.seq) batcher.close("bytes");
    return this.#wait(entrant, () => true);
  }

  /** Like `waitForRoom`, but the server must also have answered for all records so far, or be down. */
  async waitForAnswers(entrant: Entrant): Promise<void> {
    const { batcher, durability } = this.#parts;
    batcher.close("manual");
    const { seq } = batcher;
    do await this.#wait(entrant, () => durability.oldestSeq >= seq || this.isOutage); while (
      entrant.mayWait && !this.admits(entrant)
    );
  }

  /** Counts a record that could not be encoded. With an unprepared codec, it is not at fault. */
  countUnencoded(rejection: Rejection): "rejected" | "undelivered" {
    const { ledger, preparer } = this.#parts;
    const outcome = preparer.isReady ? "rejected" : "undelivered";
    ledger.receive(outcome);
    if (outcome === "rejected") ledger.noteRejection(rejection);
    return outcome;
  }

  #wait(entrant: Entrant, holds: () => boolean): Promise<void> {
    return until(
      anyOf(this.changes, entrant.changes),
      () => !entrant.mayWait || (this.admits(entrant) && holds()),
    );
  }
}
