import type { Clock } from "./clock.ts";

/** The changes of some state, for those who wait for it. */
export interface Changes {
  /** Calls `listener` after each change, and returns a function that unsubscribes it. */
  subscribe(listener: () => void): () => void;
}

/**
 * The owner of some state keeps one of these, and shows others only its `Changes`. Listeners run in
 * a microtask, once for any number of changes, so a listener never sees a change that is half made.
 */
export class Notifier implements Changes {
  readonly #listeners = new Set<() => void>();
  #isScheduled = false;

  subscribe(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  notify(): void {
    if (this.#isScheduled || this.#listeners.size === 0) return;
    this.#isScheduled = true;
    Promise.resolve().then(() => {
      this.#isScheduled = false;
      for (const listener of this.#listeners) listener();
    });
  }
}

/** The changes of all `sources` together. Without any, nothing ever changes. */
export function anyOf(...sources: Changes[]): Changes {
  return {
    subscribe(listener) {
      const subscriptions = sources.map((source) => source.subscribe(listener));
      return () => subscriptions.forEach((unsubscribe) => unsubscribe());
    },
  };
}

/** Resolves once `holds` is true, now or after one of `changes`. */
export function until(changes: Changes, holds: () => boolean): Promise<void> {
  if (holds()) return Promise.resolve();
  return new Promise((resolve) => {
    const unsubscribe = changes.subscribe(() => {
      if (!holds()) return;
      unsubscribe();
      resolve();
    });
  });
}

/** Like `until`, but it waits at most `ms`. */
export async function untilOrAfter(
  clock: Clock,
  ms: number,
  changes: Changes,
  holds: () => boolean,
): Promise<void> {
  const timeout = new Notifier();
  let isLate = false;
  const cancel = clock.after(ms, () => {
    isLate = true;
    timeout.notify();
  });
  await until(anyOf(changes, timeout), () => holds() || isLate);
  cancel();
}
