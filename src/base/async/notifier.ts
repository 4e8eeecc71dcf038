import type { Clock } from "./clock.ts";

/** The side of a `Notifier` that its listeners see. */
export interface Changes {
  /** Calls `listener` after each change, and returns a function that unsubscribes it. */
  subscribe(listener: () => void): () => void;
}

/**
 * Tells listeners that its owner's state has changed. They run in a microtask, once for any number
 * of changes, so a listener never sees a change that is half made.
 */
export class Notifier implements Changes {
  readonly #listeners = new Set<() => void>();
  #scheduled = false;

  subscribe(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  notify(): void {
    if (this.#scheduled || this.#listeners.size === 0) return;
    this.#scheduled = true;
    Promise.resolve().then(() => {
      this.#scheduled = false;
      for (const listener of this.#listeners) listener();
    });
  }
}

/** The changes of all `sources` together. */
export function anyOf(...sources: (Changes | undefined)[]): Changes {
  return {
    subscribe(listener) {
      const subscriptions = sources.map((source) => source?.subscribe(listener));
      return () => subscriptions.forEach((unsubscribe) => unsubscribe?.());
    },
  };
}

/**
 * Resolves with true once `holds` does, now or after one of `changes`. With a `timeout`, it
 * resolves with false if that comes first.
 */
export function until(
  changes: Changes,
  holds: () => boolean,
  timeout?: { clock: Clock; ms: number },
): Promise<boolean> {
  return new Promise((resolve) => {
    if (holds()) return resolve(true);
    const settle = (held: boolean): void => {
      unsubscribe();
      cancel?.();
      resolve(held);
    };
    const unsubscribe = changes.subscribe(() => holds() && settle(true));
    const cancel = timeout?.clock.after(timeout.ms, () => settle(holds()));
  });
}
