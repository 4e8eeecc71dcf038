import type { Clock } from "./clock.ts";

/** Stops the waiting for code that may never return, such as a user's callback or store. */
export interface Interrupt {
  /** From now on, a task that takes `graceMs` more rejects with `reason`. */
  fire(reason: unknown, graceMs: number): void;
  /** Runs `task`, and waits for its result unless the interrupt cuts the wait short. */
  run<T>(task: () => T | PromiseLike<T>): Promise<T>;
}

export function createInterrupt(clock: Clock): Interrupt {
  /** For each running task, the function that starts its grace period. */
  const running = new Set<() => void>();
  let cause: unknown;
  let grace = Infinity;
  return {
    fire(reason, graceMs) {
      cause = reason;
      grace = Math.min(grace, graceMs);
      for (const startGrace of running) startGrace();
    },
    run<T>(task: () => T | PromiseLike<T>): Promise<T> {
      let cancel: (() => void) | undefined;
      let startGrace: () => void;
      return new Promise<T>((resolve, reject) => {
        Promise.resolve(task()).then(resolve, reject);
        startGrace = () => {
          cancel?.();
          // Without a grace period, a task that has already finished still wins the race.
          if (grace === 0) queueMicrotask(() => reject(cause));
          else if (grace < Infinity) cancel = clock.after(grace, () => reject(cause));
        };
        running.add(startGrace);
        startGrace();
      }).finally(() => {
        cancel?.();
        running.delete(startGrace);
      });
    },
  };
}
