import { type Changes, Notifier, until } from "../../base/async/notifier.ts";
import { type Status } from "../context.ts";
import type { Destination } from "../destination.ts";
import type { Transport } from "./transport.ts";
import { hasFailed } from "./task.ts";
import type { Supervise } from "./supervisor.ts";

/** Has a destination learn what it needs from its server, such as a table's columns. */
export interface Preparer {
  /** Records can be encoded and sent. */
  readonly isReady: boolean;
  readonly changes?: Changes;
  /** Starts the preparation, unless it is under way or done. */
  start?(): unknown;
}

/** What the preparer works with. */
export interface PreparerParts {
  readonly status: Status;
  readonly destination: Pick<Destination, "prepare" | "onStale">;
  readonly pool: Pick<Transport, "attempt">;
  readonly supervise: Supervise;
  /** Whether any record still waits for the preparation. */
  readonly isWanted: () => boolean;
  /** Closes the open batch. */
  readonly close: (cause: "manual") => void;
}

export function createPreparer(
  { status, destination, pool, supervise, isWanted, close }: PreparerParts,
): Preparer {
  const changes = new Notifier();
  const notify = (): void => changes.notify();
  const run = destination.prepare!.bind(destination);
  const task = { order: -Infinity, isUrgent: true, isWanted, run, records: () => 0 };
  let isAsking = false;
  const preparer = {
    isReady: false,
    changes,
    async start(): Promise<void> {
      if (isAsking) return;
      isAsking = true;
      await until(status.changes, () => !status.isOpening);
      const onFailure = supervise();
      while (isWanted() && !status.isStopping) {
        const attempt = await pool.attempt(task);
        if (attempt && hasFailed(attempt)) await onFailure(attempt);
        else if (attempt) {
          preparer.isReady = true;
          return notify();
        }
      }
      isAsking = false;
    },
  };
  // This gets one try. If that fails, what was learnt before still serves.
  destination.onStale?.(async () => {
    if (!preparer.isReady) return;
    preparer.isReady = false;
    // The caller may be encoding a record. Once it has returned, the batch closes in the old layout.
    await undefined;
    close("manual");
    await pool.attempt({ ...task, isWanted: () => true });
    preparer.isReady = true;
    notify();
  });
  return preparer;
}
