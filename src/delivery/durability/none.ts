import { anyOf } from "../../base/async/notifier.ts";
import type { Batcher } from "../intake/batcher.ts";
import type { Durability } from "./durability.ts";

const nothing = (): void => {};
const done = (): Promise<void> => Promise.resolve();

/** The durability of a sink without a checkpoint. Records stay in memory until they are settled. */
export class NoDurability implements Durability {
  readonly hasStore = false;
  readonly position = undefined;
  readonly changes = anyOf();
  readonly open = done;
  readonly holdAtStop = done;
  readonly close = done;
  readonly stopWaiting = nothing;
  readonly loadBacklog = nothing;
  readonly sync = done;
  readonly checkOwner = done;
  readonly rejectHeld = done;
  readonly holdPending = nothing;
  readonly gather = nothing;
  readonly holdWhatIsDue = done;
  readonly stored = done;
  readonly scheduleCommit = nothing;
  readonly commit = done;
  readonly commitEvenIfUnchanged = done;
  readonly callbacksReturned = done;
  readonly commitsAnnounced = done;
  readonly #batcher: Pick<Batcher, "oldestSeq">;

  constructor(batcher: Pick<Batcher, "oldestSeq">) {
    this.#batcher = batcher;
  }

  get oldestSeq(): number {
    return this.#batcher.oldestSeq;
  }

  admits(): boolean {
    return true;
  }
}
