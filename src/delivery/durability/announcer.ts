import type { Callbacks } from "../callbacks.ts";
import type { Destination } from "../destination.ts";
import type { CheckpointOptions } from "../options.ts";
import type { Ledger } from "../queue/ledger.ts";
import type { Status } from "../status.ts";
import type { Transport } from "../transport/transport.ts";

/** What the announcer works with. */
export interface AnnouncerParts {
  readonly checkpoint: Pick<CheckpointOptions<never>, "onCommit">;
  readonly destination: Pick<Destination, "checkpointRecord">;
  readonly status: Status;
  readonly callbacks: Callbacks;
  readonly ledger: Pick<Ledger, "counts">;
  readonly transport: Pick<Transport, "attempt" | "isOutage">;
}

/** What a commit has made durable. */
export interface Commit {
  readonly position: unknown;
  readonly hasMoved: boolean;
  /** The latest record that it covers, if the destination wants that and it is a new one. */
  readonly latest: Uint8Array | undefined;
}

/**
 * Tells the user and the destination of each commit. The store does not wait for them, so an
 * `onCommit` may send records that the store has to hold.
 */
export class CommitAnnouncer {
  readonly #parts: AnnouncerParts;
  /** The calls of `onCommit`, which run one at a time, and the commit that is to be told next. */
  #calls = Promise.resolve();
  #untold: Commit | undefined;
  #checkpointRecords: Promise<unknown> | undefined;

  constructor(parts: AnnouncerParts) {
    this.#parts = parts;
  }

  announce(commit: Commit): void {
    const { checkpoint, destination, callbacks, ledger, transport } = this.#parts;
    const { position, latest, hasMoved } = commit;
    callbacks.emit({ type: "checkpoint", position, pointsHeld: ledger.counts.held });
    if (latest && !transport.isOutage) {
      this.#checkpointRecords = destination.checkpointRecord!(latest, transport);
    }
    if (!hasMoved || !checkpoint.onCommit) return;
    // Commits that pile up behind a slow call are told as one, with the latest position.
    if (!this.#untold) this.#calls = this.#calls.then(() => this.#callOnCommit());
    this.#untold = commit;
  }

  /** Resolves once all that follows from the commits so far has ended. */
  async idle(): Promise<void> {
    await this.#calls;
    await this.#checkpointRecords;
  }

  async #callOnCommit(): Promise<void> {
    const { checkpoint, status, callbacks } = this.#parts;
    const { position } = this.#untold!;
    this.#untold = undefined;
    try {
      await callbacks.run(() => checkpoint.onCommit!(position), "commit");
    } catch (cause) {
      status.requestStop({ cause, code: "checkpoint", hold: true });
    }
  }
}
