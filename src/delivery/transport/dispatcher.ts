import { MAX_PASSED_SUSPECTS } from "../constants.ts";
import { type Changes, Notifier, until } from "../../base/async/notifier.ts";
import type { Job } from "../queue/job.ts";
import type { Order } from "../queue/order.ts";
import type { Queue } from "../queue/queue.ts";

/** What the dispatcher works with. */
export interface DispatcherParts {
  readonly queue: Pick<Queue, "next" | "started" | "start">;
  readonly order: Order;
  /** How many jobs may be started at a time. It is `-Infinity` while nothing may be sent. */
  readonly slots: () => number;
  /** Whether the next job may start now. It is asked even if memory has none, as the store may. */
  readonly admits: (job: Job | undefined) => boolean;
  readonly deliver: (job: Job) => Promise<void>;
}

/**
 * Starts the waiting jobs in order, as request slots free up. `changes` fires whenever a job may
 * have become able to start. It returns a function that resolves once no delivery is under way.
 */
export function dispatch(
  { queue, order, slots, admits, deliver }: DispatcherParts,
  changes: Changes,
): () => Promise<void> {
  const finished = new Notifier();
  const notify = (): void => finished.notify();
  let running = 0;

  function mayStart(): boolean {
    const started = queue.started;
    const passed = Math.min(started.filter((job) => job.isSuspect).length, MAX_PASSED_SUSPECTS);
    const job: Job | undefined = queue.next;
    if (started.length - passed >= slots() || !admits(job) || !job) return false;
    // A suspect may never settle, so the job's keys are compared with its keys exactly.
    return started.every((other) =>
      other.seq > job.after || (other.isSuspect && !order.overlaps(other.parts, job.parts))
    );
  }

  changes.subscribe(() => {
    while (mayStart()) {
      running++;
      deliver(queue.start()).then(() => (running--, notify()));
    }
  });
  return () => until(finished, () => running === 0);
}
