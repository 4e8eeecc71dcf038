import type { Backpressure } from "../../intake/backpressure.ts";
import type { Batcher } from "../../intake/batcher.ts";
import { type Drop, ONLY_WITHDRAWN, type Queue } from "../../queue/queue.ts";

/** What the dropper works with. */
export interface DropperParts {
  readonly queue: Queue;
  readonly backpressure: Backpressure;
  readonly batcher: Pick<Batcher, "dropWithdrawn">;
}

/**
 * Takes pending records out of the sink, and hands them back to their submitters as undelivered. It
 * leaves alone those that are held, being stored or being sent.
 */
export class Dropper {
  readonly #parts: DropperParts;

  constructor(parts: DropperParts) {
    this.#parts = parts;
  }

  /** Drops the chosen records of every job, and the records of all who have withdrawn. */
  drop(drop: Drop): void {
    const { queue, batcher, backpressure } = this.#parts;
    queue.drop(drop);
    batcher.dropWithdrawn();
    backpressure.release();
  }

  dropWithdrawn(): void {
    this.drop(ONLY_WITHDRAWN);
  }

  dropAll({ cause }: Pick<Drop, "cause">): void {
    this.drop({ isChosen: () => true, cause });
  }
}
