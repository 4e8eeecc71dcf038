import { type Clock, Timer } from "../../base/clock.ts";
import type { Job } from "../queue/job.ts";

/** How long a busy source may keep timers and answers waiting. */
const MAX_BUSY_MS = 20;
/** How much it may queue meanwhile. This takes about as long to encode as a timer takes to fire. */
const MAX_QUEUED_BYTES = 256 << 10;

/**
 * Notices a source that never lets the event loop turn. A pipe runs in microtasks, so such a source
 * would fill the whole buffer before any request moved, and could make one time out.
 */
export class Pacer {
  /** The source must wait until the event loop has turned. */
  starving = false;
  readonly #clock: Clock;
  readonly #timer: Timer;
  #setAt = 0;
  #queuedBytes = 0;

  constructor(clock: Clock, onTurn: () => void) {
    this.#clock = clock;
    this.#timer = new Timer(clock, () => {
      this.relieve();
      onTurn();
    });
  }

  /** Is called for each batch. */
  take(job: Job): void {
    const now = this.#clock.now();
    if (!this.#timer.isSet) this.#setAt = now;
    if (job.queued) this.#queuedBytes += job.bytes;
    this.starving = now - this.#setAt > MAX_BUSY_MS || this.#queuedBytes > MAX_QUEUED_BYTES;
    this.#timer.set(0);
  }

  /** Lets the source go on. An answer does so too, since it may come before the timer. */
  relieve(): void {
    this.#queuedBytes = 0;
    this.starving &&= this.#timer.isSet && this.#clock.now() - this.#setAt > MAX_BUSY_MS;
  }

  clear(): void {
    this.#timer.clear();
  }
}
