import { type Clock, Timer } from "../../base/async/clock.ts";
import { type Changes, Notifier } from "../../base/async/notifier.ts";
import type { Limits } from "../limits.ts";
import type { Counts, Ledger } from "../queue/ledger.ts";
import type { Queue } from "../queue/queue.ts";
import type { Status } from "../status.ts";

/** With tiny batches, the upkeep of more jobs than this would outweigh their records. */
const MAX_JOBS = 2000;
/** How long a busy source may keep timers and answers waiting. */
const MAX_BUSY_MS = 20;
/** How much it may queue meanwhile. Encoding this much takes about as long as a timer's delay. */
const MAX_QUEUED_BYTES = 256 << 10;

/** What backpressure works with. */
export interface BackpressureParts {
  readonly limits: Limits;
  readonly clock: Clock;
  readonly status: Status;
  readonly ledger: Pick<Ledger, "counts">;
  readonly queue: Pick<Queue, "jobs">;
}

/** Says when a source has to wait: for room in the buffer, or for the event loop to turn. */
export class Backpressure {
  readonly #changes = new Notifier();
  readonly changes: Changes = this.#changes;
  readonly #limits: Limits;
  readonly #clock: Clock;
  readonly #status: Status;
  readonly #counts: Readonly<Counts>;
  readonly #jobs: Queue["jobs"];
  /** It is set from the first batch of a busy stretch until the event loop has turned. */
  readonly #turn: Timer;
  #busySince = 0;
  #queuedBytes = 0;
  #mustYield = false;

  constructor({ limits, clock, status, ledger, queue }: BackpressureParts) {
    this.#limits = limits;
    this.#clock = clock;
    this.#status = status;
    this.#counts = ledger.counts;
    this.#jobs = queue.jobs;
    this.#turn = new Timer(clock, () => this.release());
  }

  /** Whether the buffer is at one of its limits. */
  get isFull(): boolean {
    return this.#counts.pending >= this.#limits.maxBufferedRecords ||
      this.#counts.pendingBytes >= this.#limits.maxBufferedBytes || this.#jobs.length >= MAX_JOBS;
  }

  /** Which limit a full buffer is at, and the way out. */
  get whyFull(): string {
    const { maxBufferedRecords, maxBufferedBytes } = this.#limits;
    if (this.#jobs.length >= MAX_JOBS) {
      return `It has ${MAX_JOBS} small batches. Check the server, or raise "batchSize" and "maxBatchBytes"`;
    }
    return `It takes ${maxBufferedRecords} records or ${maxBufferedBytes} bytes. ` +
      'Check the server, or raise "maxBufferedRecords" and "maxBufferedBytes"';
  }

  /**
   * A pipe runs in microtasks. If it never yielded, it would fill the whole buffer before any
   * request moved, and could make a request time out.
   */
  get mustYield(): boolean {
    return this.#mustYield;
  }

  /** Notes a batch that has closed. `queuedBytes` is its size if it must wait for a slot, or 0. */
  batchClosed(queuedBytes: number): void {
    if (this.#status.isStopping) return;
    if (!this.#turn.isSet) this.#busySince = this.#clock.now();
    this.#turn.set(0);
    this.#queuedBytes += queuedBytes;
    this.#mustYield = this.#hasBeenBusyTooLong() || this.#queuedBytes > MAX_QUEUED_BYTES;
  }

  /** Lets the source go on, because records have left the buffer or the event loop has turned. */
  release(): void {
    // With no job left, nothing is kept waiting, and a send must leave no timer behind.
    if (this.#jobs.length === 0 || this.#status.isStopping) this.#turn.clear();
    this.#queuedBytes = 0;
    this.#mustYield &&= this.#hasBeenBusyTooLong();
    this.#changes.notify();
  }

  #hasBeenBusyTooLong(): boolean {
    return this.#turn.isSet && this.#clock.now() - this.#busySince > MAX_BUSY_MS;
  }
}
