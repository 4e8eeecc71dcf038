import { type Changes, Notifier } from "../../base/async/notifier.ts";
import type { Job } from "../queue/job.ts";
import type { Queue } from "../queue/queue.ts";

/** What the dispatcher works with. */
export interface DispatcherParts {
  readonly queue: Queue;
  /** How many jobs may be started at a time. It is 0 while nothing may be sent. */
  readonly slots: () => number;
  /** Whether the next job may start now. It is asked even if memory has none, as the store may. */
  readonly admits: (job: Job | undefined) => boolean;
  readonly deliver: (job: Job) => Promise<void>;
}

/** Starts the waiting jobs in order, as request slots free up. */
export class Dispatcher {
  /** Fires when a job's delivery has ended. */
  readonly changed = new Notifier();
  readonly #parts: DispatcherParts;
  #running = 0;

  /** `changes` fires whenever a job may have become able to start. */
  constructor(parts: DispatcherParts, changes: Changes) {
    this.#parts = parts;
    changes.subscribe(() => this.#dispatch());
  }

  get isIdle(): boolean {
    return this.#running === 0;
  }

  #dispatch(): void {
    const { queue, slots, admits } = this.#parts;
    while (queue.started < slots()) {
      const job: Job | undefined = queue.jobs[queue.started];
      if (!admits(job) || !job) return;
      if (queue.started > 0 && queue.jobs[0].seq <= job.after) return;
      this.#run(queue.startNext());
    }
  }

  async #run(job: Job): Promise<void> {
    this.#running++;
    await this.#parts.deliver(job);
    this.#running--;
    this.changed.notify();
  }
}
