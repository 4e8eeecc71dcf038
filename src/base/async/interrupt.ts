import type { Clock } from "./clock.ts";

/** Stops the waiting for code that may never return, such as a user's callback or store. */
export class Interrupt {
  readonly #clock: Clock;
  /** For each running task, the function that starts its grace period. */
  readonly #running = new Set<() => void>();
  #cause: unknown;
  #graceMs = Infinity;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** From now on, a task that takes `graceMs` more rejects with `cause`. */
  fire(cause: unknown, graceMs: number): void {
    this.#cause = cause;
    this.#graceMs = Math.min(this.#graceMs, graceMs);
    for (const startGrace of this.#running) startGrace();
  }

  /** Runs `task`, and waits for its result unless the interrupt cuts the wait short. */
  run<T>(task: () => T | PromiseLike<T>): Promise<T> {
    let cancel: (() => void) | undefined;
    let startGrace: () => void;
    return new Promise<T>((resolve, reject) => {
      Promise.resolve(task()).then(resolve, reject);
      const giveUp = (): void => reject(this.#cause);
      startGrace = () => {
        cancel?.();
        // Without a grace period, a task that has already finished still wins the race.
        if (this.#graceMs === 0) Promise.resolve().then(giveUp);
        else if (this.#graceMs < Infinity) cancel = this.#clock.after(this.#graceMs, giveUp);
      };
      this.#running.add(startGrace);
      startGrace();
    }).finally(() => {
      cancel?.();
      this.#running.delete(startGrace);
    });
  }
}
