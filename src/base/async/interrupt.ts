import type { Clock } from "./clock.ts";

/** Stops the waiting for code that may never return, such as a user's callback or store. */
export class Interrupt {
  readonly #clock: Clock;
  /** For each running task, the function that starts its grace period. */
  readonly #running = new Set<() => void>();
  #fired: { reason: unknown; graceMs: number } | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** From now on, a task that takes `graceMs` more rejects with `reason`. */
  fire(reason: unknown, graceMs = 0): void {
    if (this.#fired && this.#fired.graceMs <= graceMs) return;
    this.#fired = { reason, graceMs };
    for (const startGrace of this.#running) startGrace();
  }

  /** Runs `task`, and waits for its result unless the interrupt cuts the wait short. */
  async run<T>(task: () => T | PromiseLike<T>): Promise<T> {
    const result = task() as PromiseLike<T> | undefined;
    if (typeof result?.then !== "function") return result as T;
    let cancel: (() => void) | undefined;
    let startGrace = (): void => {};
    try {
      return await new Promise<T>((resolve, reject) => {
        result.then(resolve, reject);
        startGrace = () => {
          const { reason, graceMs } = this.#fired!;
          cancel?.();
          // Without a grace period, a task that has already finished still wins the race.
          if (graceMs === 0) queueMicrotask(() => reject(reason));
          else cancel = this.#clock.after(graceMs, () => reject(reason));
        };
        this.#running.add(startGrace);
        if (this.#fired) startGrace();
      });
    } finally {
      cancel?.();
      this.#running.delete(startGrace);
    }
  }
}
