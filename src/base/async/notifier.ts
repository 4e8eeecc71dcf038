import type { Clock } from "./clock.ts";

/** Calls `listener` after each change of some state, and returns a function that unsubscribes it. */
export type Changes = (listener: () => void) => () => void;

/** Only the owner of the state has `notify`. It passes `changes` to those who wait. */
export type Notifier = [changes: Changes, notify: () => void];

/**
 * Makes a notifier. Its listeners run in a microtask, once for any number of changes, so a listener
 * never sees a change that is half made.
 */
export function notifier(): Notifier {
  const listeners = new Set<() => void>();
  let isScheduled = false;
  const changes: Changes = (listener) => {
    listeners.add(listener);
    return () => listeners.delete(listener);
  };
  function notify(): void {
    if (isScheduled || listeners.size === 0) return;
    isScheduled = true;
    Promise.resolve().then(() => {
      isScheduled = false;
      for (const listener of listeners) listener();
    });
  }
  return [changes, notify];
}

/** The changes of all `sources` together. */
export function anyOf(...sources: (Changes | undefined)[]): Changes {
  return (listener) => {
    const subscriptions = sources.map((source) => source?.(listener));
    return () => subscriptions.forEach((unsubscribe) => unsubscribe?.());
  };
}

/** Resolves once `holds` is true, now or after one of `changes`. */
export function until(changes: Changes, holds: () => unknown): Promise<void> {
  return new Promise((resolve) => {
    if (holds()) return resolve();
    const unsubscribe = changes(() => holds() && resolve(void unsubscribe()));
  });
}

/** Like `until`, but waits at most `ms`. It resolves with whether `holds` became true. */
export async function within(
  clock: Clock,
  ms: number,
  changes: Changes,
  holds: () => boolean,
): Promise<boolean> {
  const [timeout, onTimeout] = notifier();
  let [held, isLate] = [false, false];
  const cancel = clock.after(ms, () => (isLate = true, onTimeout()));
  await until(anyOf(changes, timeout), () => (held = holds()) || isLate);
  cancel();
  return held;
}
