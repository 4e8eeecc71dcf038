import { DRIFT, FIRST_REST, GAIN, LONGEST_REST } from "../constants.ts";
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

/** The steps that are tried: a factor on the size, and a change in the requests in flight. */
const MOVES = [[2, 0], [1, 1], [0.5, 1], [1, -1], [0.5, 0]] as const;

/**
 * Climbs towards the best throughput. It measures a window of requests, tries
 * one step for the next window, and keeps the step if it pays. When no step
 * pays it rests, longer each time. Failures and high latency cut the load.
 */
export class Tuner implements Tuning {
  setting: Setting;
  readonly #limits: Limits;
  readonly #onChange: (setting: Setting) => void;
  #maxSize: number;
  #window = { requests: 0, records: 0, ms: 0 };
  /** The setting to go back to, while a step is on trial. */
  #base: Setting | undefined;
  /** Records a millisecond, as last measured outside a trial and a rest. */
  #rate = 0;
  #move = 0;
  #misses = 0;
  /** Windows left to rest, and the length of the next rest. */
  #rest = 0;
  #nextRest = FIRST_REST;

  constructor(limits: Limits, onChange: (setting: Setting) => void) {
    this.#limits = limits;
    this.#onChange = onChange;
    this.#maxSize = limits.maxBatchSize;
    this.setting = { batchSize: limits.batchSize, inFlight: limits.maxInFlight };
  }

  written(setting: Setting, records: number, ms: number): void {
    if (setting !== this.setting || !this.#limits.adaptive) return;
    const window = this.#window;
    // The first requests shared the server with those of the setting before.
    if (++window.requests <= setting.inFlight) return;
    window.records += records;
    window.ms += ms;
    const measured = window.requests - setting.inFlight;
    if (measured < Math.max(4, setting.inFlight * 2)) return;
    this.#window = { requests: setting.inFlight, records: 0, ms: 0 };
    if (window.ms / measured > this.#limits.targetLatencyMs) this.failed(setting);
    else this.#judge(setting.inFlight * window.records / Math.max(window.ms, 1));
  }

  failed(setting: Setting): void {
    if (setting !== this.setting || !this.#limits.adaptive) return;
    if (this.#base) return this.#miss(this.#base);
    this.#wake();
    const { batchSize, inFlight } = setting;
    this.#apply(
      inFlight > 1 ? this.#bounded(batchSize, inFlight >> 1) : this.#bounded(batchSize / 2, 1),
    );
  }

  tooLarge(records: number): void {
    if (!this.#limits.adaptive) return;
    // When one record is too large, the size of its batches was not the trouble.
    this.#maxSize = records === 1
      ? this.#limits.maxBatchSize
      : Math.min(this.#maxSize, records * 0.7);
    const { batchSize, inFlight } = this.#base ?? this.setting;
    this.#base = undefined;
    this.#apply(this.#bounded(batchSize, inFlight));
  }

  #judge(rate: number): void {
    if (this.#base) {
      if (rate < this.#rate * GAIN) return this.#miss(this.#base);
      this.#base = undefined;
      this.#wake();
    } else if (this.#rest > 0) {
      this.#rest--;
      if (rate < this.#rate * DRIFT && rate > this.#rate / DRIFT) return;
      this.#wake();
    }
    this.#rate = rate;
    while (this.#rest === 0) {
      const base = this.setting;
      const [factor, change] = MOVES[this.#move];
      this.#apply(this.#bounded(base.batchSize * factor, base.inFlight + change));
      if (this.setting !== base) {
        this.#base = base;
        return;
      }
      this.#miss(base);
    }
  }

  /** Goes back from a step that did not pay, and turns to the next. */
  #miss(base: Setting): void {
    this.#base = undefined;
    this.#apply(base);
    this.#move = (this.#move + 1) % MOVES.length;
    if (++this.#misses < MOVES.length) return;
    this.#misses = 0;
    this.#rest = this.#nextRest;
    this.#nextRest = Math.min(this.#nextRest * 4, LONGEST_REST);
  }

  #wake(): void {
    this.#misses = this.#rest = 0;
    this.#nextRest = FIRST_REST;
  }

  #bounded(size: number, inFlight: number): Setting {
    const { minBatchSize, maxInFlight } = this.#limits;
    return {
      batchSize: Math.max(minBatchSize, Math.floor(Math.min(size, this.#maxSize))),
      inFlight: Math.max(1, Math.min(inFlight, maxInFlight)),
    };
  }

  #apply({ batchSize, inFlight }: Setting): void {
    const old = this.setting;
    if (batchSize === old.batchSize && inFlight === old.inFlight) return;
    this.setting = { batchSize, inFlight };
    this.#window = { requests: 0, records: 0, ms: 0 };
    this.#onChange(this.setting);
  }
}
