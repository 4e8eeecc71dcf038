import { anyOf, Notifier, until } from "../../base/async/notifier.ts";
import type { Durability } from "../durability/durability.ts";
import type { Backpressure } from "../intake/backpressure.ts";
import type { Job } from "../queue/job.ts";
import type { Order } from "../queue/order.ts";
import type { Queue } from "../queue/queue.ts";
import type { Status } from "../status.ts";
import type { Preparer } from "./preparer.ts";
import type { Sender } from "./sender.ts";
import type { Transport } from "./transport.ts";
import type { Tuning } from "./tuner.ts";

/** This many suspects may wait for their next try without taking a request slot from others. */
const MAX_PASSED_SUSPECTS = 4;

/** What the dispatcher works with. */
export interface DispatcherParts {
  readonly status: Status;
  readonly queue: Queue;
  readonly order: Order;
  readonly tuner: Pick<Tuning, "setting">;
  readonly backpressure: Pick<Backpressure, "changes" | "release">;
  readonly transport: Pick<Transport, "changes" | "cancelPings">;
  readonly durability: Pick<Durability, "changes" | "admits" | "loadBacklog" | "scheduleCommit">;
  readonly preparer: Pick<Preparer, "changes" | "isReady">;
  readonly sender: Pick<Sender, "deliver">;
}

/**
 * Starts the waiting jobs in order, as request slots free up. A job keeps its slot through its
 * retries, so in an outage the first few jobs try the server, and the rest wait.
 */
export class Dispatcher {
  readonly #parts: DispatcherParts;
  readonly #finished = new Notifier();
  #running = 0;

  constructor(parts: DispatcherParts) {
    this.#parts = parts;
    const { status, queue, backpressure, transport, durability, preparer } = parts;
    const sources = [status, queue, backpressure, transport, durability, preparer];
    anyOf(...sources.map(({ changes }) => changes)).subscribe(() => this.#startJobs());
  }

  /** Resolves once no delivery is under way. */
  idle(): Promise<void> {
    return until(this.#finished, () => this.#running === 0);
  }

  #startJobs(): void {
    const { status, queue, durability, preparer } = this.#parts;
    while (status.maySend && preparer.isReady && this.#hasFreeSlot()) {
      const job = queue.next;
      // The store's backlog is older than what waits in memory, and comes back as jobs of its own.
      if (!job || !durability.admits(job)) return durability.loadBacklog();
      if (this.#mustFollowStarted(job)) return;
      this.#run(queue.start());
    }
  }

  #hasFreeSlot(): boolean {
    const { queue: { started }, tuner } = this.#parts;
    const suspects = started.filter((job) => job.isSuspect).length;
    return started.length - Math.min(suspects, MAX_PASSED_SUSPECTS) < tuner.setting.inFlight;
  }

  /** Whether `job` overwrites a record that is still on its way. */
  #mustFollowStarted(job: Job): boolean {
    const { queue, order } = this.#parts;
    // A suspect may never settle, so the job's keys are compared with its keys exactly.
    return queue.started.some((other) =>
      other.seq <= job.after && (!other.isSuspect || order.overlaps(other.parts, job.parts))
    );
  }

  async #run(job: Job): Promise<void> {
    const { queue, backpressure, transport, durability, sender } = this.#parts;
    const hasSend = job.spans.some(({ submitter }) => submitter.way === "send");
    this.#running++;
    await sender.deliver(job);
    durability.scheduleCommit();
    // A send leaves no request behind, not even the ping of a node that it did not need.
    if (hasSend && queue.jobs.length === 0) transport.cancelPings();
    backpressure.release();
    this.#running--;
    this.#finished.notify();
  }
}
