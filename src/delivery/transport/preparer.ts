import { type Changes, Notifier } from "../../base/async/notifier.ts";
import type { Destination } from "../destination.ts";
import type { Batcher } from "../intake/batcher.ts";
import type { Submitters } from "../intake/submitters.ts";
import type { Status } from "../status.ts";
import { type Supervisor, Trouble } from "./faults/supervisor.ts";
import { type Attempt, hasFailed } from "./task.ts";
import type { Transport } from "./transport.ts";

/** What the preparer works with. */
export interface PreparerParts {
  readonly destination: Pick<Destination, "prepare" | "onStale">;
  readonly status: Status;
  readonly submitters: Pick<Submitters, "needsDestination">;
  readonly transport: Pick<Transport, "attempt">;
  readonly batcher: Pick<Batcher, "close">;
  readonly supervisor: Supervisor;
}

/** Has a destination learn what it needs from its server, such as a table's columns. */
export class Preparer {
  readonly #changes = new Notifier();
  readonly changes: Changes = this.#changes;
  readonly #parts: PreparerParts;
  #isReady: boolean;
  #isAsking = false;

  constructor(parts: PreparerParts) {
    this.#parts = parts;
    this.#isReady = parts.destination.prepare === undefined;
    parts.destination.onStale?.(() => this.#refresh());
  }

  /** Records can be encoded and sent. */
  get isReady(): boolean {
    return this.#isReady;
  }

  /** Starts the preparation, unless it is under way or done. It goes on while any record needs it. */
  async start(): Promise<void> {
    const { status, submitters, supervisor } = this.#parts;
    if (this.#isReady || this.#isAsking) return;
    this.#isAsking = true;
    await status.reach("running");
    const trouble = new Trouble();
    while (submitters.needsDestination && !status.isStopping) {
      const attempt = await this.#ask(() => submitters.needsDestination);
      if (!attempt) continue;
      if (!hasFailed(attempt)) return this.#finish();
      await supervisor.afterFailure(trouble, attempt);
    }
    this.#isAsking = false;
  }

  /** This gets one try. If that fails, what was learnt before still serves. */
  async #refresh(): Promise<void> {
    if (!this.#isReady) return;
    this.#isReady = false;
    this.#isAsking = true;
    // The caller may be encoding a record. Once it has returned, the batch closes in the old layout.
    await Promise.resolve();
    this.#parts.batcher.close("manual");
    await this.#ask(() => true);
    this.#finish();
  }

  #ask(isWanted: () => boolean): Promise<Attempt | undefined> {
    const { destination, transport } = this.#parts;
    return transport.attempt({
      order: -Infinity,
      isUrgent: true,
      isWanted,
      records: () => 0,
      run: (client) => destination.prepare!(client),
    });
  }

  #finish(): void {
    this.#isReady = true;
    this.#isAsking = false;
    this.#changes.notify();
  }
}
