import { type Changes, notifier, until } from "../../base/async/notifier.ts";
import { RUNNING, type Status, STOPPING } from "../context.ts";
import type { Destination } from "../destination.ts";
import type { NodePool } from "./nodes.ts";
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
  readonly destination: Pick<Destination, "prepare">;
  readonly pool: Pick<NodePool, "attempt">;
  readonly supervise: Supervise;
  /** Whether any record still waits for the preparation. */
  readonly isWanted: () => unknown;
}

export function createPreparer(
  { status, destination, pool, supervise, isWanted }: PreparerParts,
): Preparer {
  const [changes, notify] = notifier();
  let isAsking = false;
  const preparer = {
    isReady: false,
    changes,
    async start(): Promise<void> {
      if (isAsking) return;
      isAsking = true;
      await until(status.changes, () => status.phase >= RUNNING);
      const onFailure = supervise();
      while (isWanted() && status.phase < STOPPING) {
        const run = destination.prepare!.bind(destination);
        const attempt = await pool.attempt({
          order: -Infinity,
          isUrgent: true,
          isWanted,
          run,
        });
        if (attempt && "error" in attempt.verdict) await onFailure(attempt);
        else if (attempt) {
          preparer.isReady = true;
          return notify();
        }
      }
      isAsking = false;
    },
  };
  return preparer;
}
