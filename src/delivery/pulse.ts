import { type Clock, Timer } from "./clock.ts";

/** How long a busy source may keep timers and answers waiting. */
const MAX_BUSY_MS = 20;

/**
 * Notices a source that never lets the event loop turn. A pipe runs in microtasks, so such a source
 * would fill the whole buffer before any request moved, and could make one time out.
 */
export class Pulse {
  /** The source must wait until the event loop has turned. */
  starving = false;
  readonly #clock: Clock;
  readonly #timer: Timer;
  #setAt = 0;

  constructor(clock: Clock, onTurn: () => void) {
    this.#clock = clock;
    this.#timer = new Timer(clock, () => {
      this.starving = false;
      onTurn();
    });
  }

  /** Is called for each batch. */
  take(): void {
    const now = this.#clock.now();
    if (!this.#timer.isSet) this.#setAt = now;
    this.starving = now - this.#setAt > MAX_BUSY_MS;
    this.#timer.set(0);
  }

  clear(): void {
    this.#timer.clear();
  }
}
