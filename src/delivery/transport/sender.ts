import { halves, range } from "../../base/batch.ts";
import type { Callbacks } from "../callbacks.ts";
import type { Destination } from "../destination.ts";
import type { Durability } from "../durability/durability.ts";
import type { Limits } from "../limits.ts";
import type { Meter } from "../metrics/meter.ts";
import { isHeld, type Job, mayBeOnServerUnderId } from "../queue/job.ts";
import type { Order } from "../queue/order.ts";
import { ONLY_WITHDRAWN, type Queue } from "../queue/queue.ts";
import type { Status } from "../status.ts";
import { splitFirst } from "./faults/isolate.ts";
import type { Rejector } from "./faults/rejector.ts";
import { type Supervisor, Trouble } from "./faults/supervisor.ts";
import { Suspicion } from "./faults/suspicion.ts";
import type { HttpClient } from "./http/client.ts";
import { type Attempt, hasFailed } from "./task.ts";
import type { Transport } from "./transport.ts";
import type { Setting, Tuning } from "./tuner.ts";
import {
  isObjection,
  isSetback,
  NOT_SENT,
  type Setback,
  type Verdict,
  wasTried,
} from "./verdict.ts";

/** What the sender works with. */
export interface SenderParts {
  readonly destination: Pick<
    Destination,
    "send" | "longestWriteMs" | "identifiesBatches" | "onInherited"
  >;
  readonly limits: Limits;
  readonly status: Status;
  readonly callbacks: Pick<Callbacks, "emit">;
  readonly queue: Queue;
  readonly order: Order;
  readonly tuner: Tuning;
  readonly meter: Meter;
  readonly transport: Pick<Transport, "attempt" | "maxRecords">;
  readonly durability: Pick<Durability, "sync" | "checkOwner">;
  readonly rejector: Rejector;
  readonly supervisor: Supervisor;
}

/** Takes a started job to its end, one request at a time. */
export class Sender {
  readonly #parts: SenderParts;
  readonly #tally = { successes: 0, failures: 0 };

  constructor(parts: SenderParts) {
    this.#parts = parts;
  }

  /**
   * Sends the job's first part until no part is left, and then removes the job. A part that fails
   * stays first, and its next try waits in the transport for the node's backoff. If the sink stops,
   * this returns, and leaves the job in the queue.
   */
  async deliver(job: Job): Promise<void> {
    const { limits, status, queue, durability, supervisor } = this.#parts;
    const suspicion = new Suspicion(limits.maxRetries);
    let trouble = new Trouble(job);
    this.#fitToBatchSize(job);
    while (job.parts.length > 0 && !status.isStopping) {
      const attempt = await this.#try(job);
      if (!attempt) continue;
      const verdict = isSetback(attempt.verdict) && attempt.verdict.isUnknown
        ? this.#investigate(job, attempt.verdict, suspicion)
        : attempt.verdict;
      if (verdict.kind === "written") queue.written(job);
      if (verdict.kind === "tooSlow") this.#splitForSlowServer(job);
      if (isObjection(verdict)) await this.#reject(job, verdict);
      queue.endRequest(job);
      if (isSetback(verdict) && hasFailed(attempt)) await supervisor.afterFailure(trouble, attempt);
      else trouble = new Trouble(job);
    }
    if (job.parts.length > 0) return;
    await durability.sync(job);
    queue.remove(job);
  }

  /** Gives the first part one try. It resolves with nothing if the part no longer needed one. */
  async #try(job: Job): Promise<Attempt | undefined> {
    const { destination, limits, tuner, transport, durability } = this.#parts;
    if (!mayBeOnServerUnderId(job)) this.#splitFirstPart(job, transport.maxRecords);
    // A new id must be durable before the server sees it.
    if (destination.identifiesBatches) await durability.sync(job);
    let { setting } = tuner;
    const attempt = await transport.attempt({
      // A suspect takes its turn after the others.
      order: job.isSuspect ? Infinity : job.seq,
      isUrgent: job.spans.some(({ submitter: { way } }) => way === "send" || way === "request"),
      // The server may have a batch under its id. And without retries, nothing is sent twice.
      isDivisible: !destination.identifiesBatches && limits.maxRetries > 0,
      longestMs: () => destination.longestWriteMs?.(job.parts[0].batch) ?? 0,
      isWanted: () => job.parts.length > 0,
      records: () => recordsInFirstPart(job),
      run: (client) => {
        setting = tuner.setting;
        return this.#request(job, client);
      },
    });
    if (!attempt || job.parts.length === 0) return undefined;
    if (wasTried(attempt.verdict)) this.#measure(job, attempt, setting);
    return attempt;
  }

  async #request(job: Job, client: HttpClient): Promise<Verdict> {
    const { destination, status, queue, order, meter, durability } = this.#parts;
    // A successor may have sent this job already, and then later writes that it would overwrite.
    if (order.isKept && isHeld(job)) await durability.checkOwner();
    queue.dropFrom(job, ONLY_WITHDRAWN);
    if (status.isStopping || job.parts.length === 0) return NOT_SENT;
    if (!job.mayHaveBeenSent) meter.batchLeft(job.openedAt!);
    queue.beginRequest(job);
    const [{ batch }] = job.parts;
    if (job.seq < 0) destination.onInherited?.(batch);
    return destination.send(batch, client);
  }

  /** Reports a try to the meter and the tuner. It began under `setting`. */
  #measure(job: Job, { verdict: { kind }, ms }: Attempt, setting: Setting): void {
    const { meter, tuner } = this.#parts;
    const records = recordsInFirstPart(job);
    if (kind === "written") meter.written(records, ms!);
    else meter.failed(ms);
    if (kind === "written") this.#tally.successes++;
    if (kind === "retry") this.#tally.failures++;
    if (kind === "tooLarge") tuner.tooLarge(records);
    // Only a full batch of the current size says anything about that size.
    if (ms === undefined || job.fullAt !== setting.batchSize) return;
    if (kind === "retry" || kind === "tooSlow") tuner.failed(setting);
    if (kind === "written" && job.hadToQueue) tuner.written(setting, records, ms);
  }

  async #reject(job: Job, objection: Parameters<Rejector["handle"]>[1]): Promise<void> {
    try {
      await this.#parts.rejector.handle(job, objection);
    } catch (cause) {
      this.#parts.status.requestStop({ cause, hold: false });
    }
  }

  /** Answers an unknown error. If the job's own records seem to cause it, it becomes a refusal. */
  #investigate(job: Job, setback: Setback, suspicion: Suspicion): Verdict {
    const { destination, callbacks, queue, order } = this.#parts;
    if (!suspicion.noteError()) return setback;
    const [first, second, ...others] = job.parts;
    const isNewSuspect = !job.isSuspect;
    if (isNewSuspect) callbacks.emit({ type: "failure", error: setback.error });
    queue.suspect(job);
    // The server may have a batch under its id, and other ids would store its records twice.
    if (destination.identifiesBatches) return setback;
    // The first split needs no evidence: each half can then show that the server works.
    if (suspicion.isGuilty(first, this.#tally) || (isNewSuspect && first.batch.ends.length > 1)) {
      return { kind: "refused", reason: setback.error.message };
    }
    // The second part goes next, so that it can show the same.
    if (second && !order.overlaps([first], [second])) {
      queue.regroup(job, [{ part: 1 }, { part: 0 }, ...others.map((_, i) => ({ part: i + 2 }))]);
    }
    return setback;
  }

  /** One record goes first and alone, so that a server which is still busy gets no more work. */
  #splitForSlowServer(job: Job): void {
    const count = recordsInFirstPart(job);
    if (count <= 1) return;
    const rest = halves(range(count).slice(1)).filter((half) => half.length > 0);
    this.#parts.queue.regroup(job, splitFirst(job.parts.length, [[0], ...rest]));
  }

  /** Splits a job that was closed under a larger batch size, so that a smaller size helps at once. */
  #fitToBatchSize(job: Job): void {
    const { destination, tuner: { setting: { batchSize } } } = this.#parts;
    if (job.fullAt === undefined || destination.identifiesBatches) return;
    this.#splitFirstPart(job, batchSize, batchSize);
  }

  /** Splits the first part into even pieces of at most `most` records. They count as full at `fullAt`. */
  #splitFirstPart(job: Job, most: number, fullAt?: number): void {
    const count = recordsInFirstPart(job);
    if (count <= most) return;
    const pieces = Math.ceil(count / most);
    const edge = (piece: number): number => Math.floor(piece * count / pieces);
    const all = range(count);
    const groups = range(pieces).map((piece) => all.slice(edge(piece), edge(piece + 1)));
    this.#parts.queue.regroup(job, splitFirst(job.parts.length, groups), fullAt);
  }
}

function recordsInFirstPart({ parts }: Job): number {
  return parts[0]?.batch.ends.length ?? 0;
}
