import { type Clock, Timer } from "../../base/async/clock.ts";
import { Notifier } from "../../base/async/notifier.ts";

/** How long a busy source may keep timers and answers waiting. */
const MAX_BUSY_MS = 20;
/** How much it may queue meanwhile. Encoding this much takes about as long as a timer's delay. */
const MAX_QUEUED_BYTES = 256 << 10;

/**
 * Makes a busy source yield to the event loop. A pipe runs in microtasks, so without this it would
 * fill the whole buffer before any request moved, and could make a request time out.
 */
export class Pacer {
  readonly changed = new Notifier();
  readonly #clock: Clock;
  /** It is set from the first batch of a busy stretch until the event loop has turned. */
  readonly #timer: Timer;
  #busySince = 0;
  #queuedBytes = 0;
  #mustYield = false;

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#timer = new Timer(clock, () => this.release());
  }

  get mustYield(): boolean {
    return this.#mustYield;
  }

  /** Notes a batch that has closed. `queuedBytes` is its size if it must wait for a slot, or 0. */
  batchClosed(queuedBytes: number): void {
    const now = this.#clock.now();
    if (!this.#timer.isSet) this.#busySince = now;
    this.#queuedBytes += queuedBytes;
    this.#mustYield = now - this.#busySince > MAX_BUSY_MS || this.#queuedBytes > MAX_QUEUED_BYTES;
    this.#timer.set(0);
  }

  /** Lets the source go on. A finished job calls this too, since it may come before the timer. */
  release(): void {
    this.#queuedBytes = 0;
    this.#mustYield &&= this.#timer.isSet && this.#clock.now() - this.#busySince > MAX_BUSY_MS;
    this.changed.notify();
  }

  /** Leaves no timer behind. */
  clear(): void {
    this.#timer.clear();
    this.release();
  }
}
