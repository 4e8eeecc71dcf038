import type { Callbacks } from "../callbacks.ts";
import type { Limits } from "../limits.ts";

/** How much is sent at a time. */
export interface Setting {
  readonly batchSize: number;
  readonly inFlight: number;
}

/** What sets the batch size and the requests in flight. */
export interface Tuning {
  readonly setting: Setting;
  /** A full batch that had to queue was written, under `setting`. */
  written(setting: Setting, records: number, ms: number): void;
  /** A full batch met a passing failure, under `setting`. */
  failed(setting: Setting): void;
  /** The server refused a request of `records` as too large. */
  tooLarge(records: number): void;
}

/** The steps that are tried, in turn. */
const STEPS = [
  { sizeFactor: 2, moreInFlight: 0 },
  { sizeFactor: 1, moreInFlight: 1 },
  { sizeFactor: 0.5, moreInFlight: 1 },
  { sizeFactor: 1, moreInFlight: -1 },
  { sizeFactor: 0.5, moreInFlight: 0 },
];
/** A step is kept if it gains this much. */
const GAIN = 1.04;
/** A rate that has moved this far says that the link has changed. */
const DRIFT = 1.5;
/** How many windows the tuner rests when no step pays: at first, and at most. */
const FIRST_REST = 16;
const LONGEST_REST = 256;

/**
 * Climbs towards the best throughput. It measures a window of requests, tries one step for the next
 * window, and keeps the step if it pays. When no step pays it rests, longer each time. Failures and
 * high latency cut the load.
 */
export class Tuner implements Tuning {
  setting: Setting;
  readonly #limits: Limits;
  readonly #callbacks: Pick<Callbacks, "emit">;
  #maxSize: number;
  /** The requests of the window, and the records and milliseconds of those that count. */
  #window = { requests: 0, records: 0, ms: 0 };
  /** The setting to go back to, while a step is on trial. */
  #base: Setting | undefined;
  /** Records a millisecond, as last measured outside a trial and a rest. */
  #lastRate = 0;
  #step = 0;
  #misses = 0;
  #windowsToRest = 0;
  #nextRest = FIRST_REST;

  constructor(limits: Limits, callbacks: Pick<Callbacks, "emit">) {
    this.setting = { batchSize: limits.batchSize, inFlight: limits.maxInFlight };
    this.#limits = limits;
    this.#callbacks = callbacks;
    this.#maxSize = limits.maxBatchSize;
  }

  written(setting: Setting, records: number, ms: number): void {
    if (!this.#isTuning(setting)) return;
    const { inFlight } = setting;
    const window = this.#window;
    window.requests++;
    // The first requests shared the server with those of the setting before.
    const measured = window.requests - inFlight;
    if (measured <= 0) return;
    window.records += records;
    window.ms += ms;
    if (measured < Math.max(4, inFlight * 2)) return;
    this.#window = { requests: inFlight, records: 0, ms: 0 };
    if (window.ms / measured > this.#limits.targetLatencyMs) this.failed(setting);
    else this.#judge(inFlight * window.records / Math.max(window.ms, 1));
  }

  failed(setting: Setting): void {
    if (!this.#isTuning(setting)) return;
    if (this.#base) return this.#miss(this.#base);
    const { batchSize, inFlight } = setting;
    this.#wake();
    this.#apply(inFlight > 1 ? batchSize : batchSize / 2, Math.floor(inFlight / 2));
  }

  tooLarge(records: number): void {
    if (!this.#limits.adaptive) return;
    // When one record is too large, the size of its batches was not the trouble.
    this.#maxSize = records === 1
      ? this.#limits.maxBatchSize
      : Math.min(this.#maxSize, records * 0.7);
    const { batchSize, inFlight } = this.#base ?? this.setting;
    this.#base = undefined;
    this.#apply(batchSize, inFlight);
  }

  /** A request from before the latest change says nothing about the setting of now. */
  #isTuning(setting: Setting): boolean {
    return this.#limits.adaptive && setting === this.setting;
  }

  /** Decides what follows a window in which `rate` was measured. */
  #judge(rate: number): void {
    if (this.#base) {
      if (rate < this.#lastRate * GAIN) return this.#miss(this.#base);
      this.#wake();
    } else if (this.#windowsToRest > 0) {
      this.#windowsToRest--;
      if (rate < this.#lastRate * DRIFT && rate > this.#lastRate / DRIFT) return;
      this.#wake();
    }
    this.#lastRate = rate;
    this.#tryNextStep();
  }

  /** A step that the bounds do not allow counts as a miss. */
  #tryNextStep(): void {
    while (this.#windowsToRest === 0) {
      const { sizeFactor, moreInFlight } = STEPS[this.#step];
      const base = this.setting;
      this.#base = base;
      this.#apply(base.batchSize * sizeFactor, base.inFlight + moreInFlight);
      if (this.setting !== base) return;
      this.#miss(base);
    }
  }

  /** Goes back from a step that did not pay, and turns to the next. */
  #miss(base: Setting): void {
    this.#apply(base.batchSize, base.inFlight);
    this.#base = undefined;
    this.#step = (this.#step + 1) % STEPS.length;
    this.#misses++;
    if (this.#misses < STEPS.length) return;
    this.#misses = 0;
    this.#windowsToRest = this.#nextRest;
    this.#nextRest = Math.min(this.#nextRest * 4, LONGEST_REST);
  }

  #wake(): void {
    this.#base = undefined;
    this.#misses = 0;
    this.#windowsToRest = 0;
    this.#nextRest = FIRST_REST;
  }

  /** Changes to the nearest setting that is within the bounds. */
  #apply(wantedSize: number, wantedInFlight: number): void {
    const { minBatchSize, maxInFlight } = this.#limits;
    const batchSize = Math.max(minBatchSize, Math.floor(Math.min(wantedSize, this.#maxSize)));
    const inFlight = Math.max(1, Math.min(wantedInFlight, maxInFlight));
    if (batchSize === this.setting.batchSize && inFlight === this.setting.inFlight) return;
    this.#window = { requests: 0, records: 0, ms: 0 };
    this.setting = { batchSize, inFlight };
    this.#callbacks.emit({ type: "resize", batchSize, inFlight });
  }
}
