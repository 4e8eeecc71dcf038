import { anyOf, type Changes } from "../../base/async/notifier.ts";
import type { Context } from "../lifecycle.ts";
import type { Counts } from "../queue/ledger.ts";

/** With tiny batches, the upkeep of more jobs than this would outweigh their records. */
const MAX_JOBS = 2000;

/** What backpressure is decided from. */
export interface BackpressureParts {
  readonly counts: Readonly<Counts>;
  readonly queue: { readonly jobs: readonly unknown[]; readonly changed: Changes };
  readonly preparer: { readonly isReady: boolean; readonly changed: Changes };
  readonly pacer: { readonly mustYield: boolean; readonly changed: Changes };
}

/** Says whether the sink can take a record now. It has no state of its own. */
export class Backpressure {
  readonly changed: Changes;
  readonly #context: Context;
  readonly #parts: BackpressureParts;

  constructor(context: Context, parts: BackpressureParts) {
    const { queue, preparer, pacer } = parts;
    this.#context = context;
    this.#parts = parts;
    this.changed = anyOf(queue.changed, preparer.changed, pacer.changed, context.status.changed);
  }

  /** The buffer is at one of its limits. */
  get isFull(): boolean {
    const { counts, queue } = this.#parts;
    const { limits } = this.#context;
    return counts.pending >= limits.maxBufferedRecords ||
      counts.pendingBytes >= limits.maxBufferedBytes || queue.jobs.length >= MAX_JOBS;
  }

  /** Whether a source that can wait may give a record now. */
  get hasRoom(): boolean {
    const { preparer, pacer } = this.#parts;
    return !this.isFull && preparer.isReady && !pacer.mustYield &&
      this.#context.status.phase === "running";
  }
}
