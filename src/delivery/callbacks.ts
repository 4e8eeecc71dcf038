// How the engine calls the user's functions.

import type { SinkEvent } from "./events.ts";

/** Tells an observer, which must not change what happens to records. */
export function notify(
  onEvent: ((event: SinkEvent) => unknown) | undefined,
  event: SinkEvent,
): void {
  try {
    const result = onEvent?.(event);
    if (result instanceof Promise) result.catch(() => {});
  } catch {
    // Its failure is its own.
  }
}

/** Runs `task` and waits for it, unless `signal` fires first. */
export async function unlessAborted(
  signal: AbortSignal | undefined,
  task: () => unknown,
): Promise<void> {
  const result = task() as PromiseLike<unknown> | null | undefined;
  if (typeof result?.then !== "function") return;
  let abort = (): void => {};
  await new Promise((resolve, reject) => {
    result.then(resolve, reject);
    abort = () => reject(signal!.reason);
    // What has finished already gets its turn first.
    if (signal?.aborted) queueMicrotask(abort);
    signal?.addEventListener("abort", abort);
  }).finally(() => signal?.removeEventListener("abort", abort));
}
