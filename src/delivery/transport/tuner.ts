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
export function createTuner(limits: Limits, onChange: (setting: Setting) => void): Tuning {
  const { adaptive, minBatchSize, maxBatchSize, maxInFlight, targetLatencyMs } = limits;
  let maxSize = maxBatchSize;
  /** The requests of the window, and the records and milliseconds of those that count. */
  let requests = 0;
  let windowRecords = 0;
  let windowMs = 0;
  /** The setting to go back to, while a step is on trial. */
  let base: Setting | undefined;
  /** Records a millisecond, as last measured outside a trial and a rest. */
  let lastRate = 0;
  let move = 0;
  let misses = 0;
  /** Windows left to rest, and the length of the next rest. */
  let rest = 0;
  let nextRest = FIRST_REST;

  function judge(rate: number): void {
    if (base) {
      if (rate < lastRate * GAIN) return miss();
      wake();
    } else if (rest > 0) {
      rest--;
      if (rate < lastRate * DRIFT && rate > lastRate / DRIFT) return;
      wake();
    }
    lastRate = rate;
    while (rest === 0) {
      const [factor, change] = MOVES[move];
      base = tuner.setting;
      apply(base.batchSize * factor, base.inFlight + change);
      if (tuner.setting !== base) return;
      miss();
    }
  }

  /** Goes back from a step that did not pay, and turns to the next. */
  function miss(): void {
    apply(base!.batchSize, base!.inFlight);
    base = undefined;
    move = (move + 1) % MOVES.length;
    if (++misses < MOVES.length) return;
    misses = 0;
    rest = nextRest;
    nextRest = Math.min(nextRest * 4, LONGEST_REST);
  }

  function wake(): void {
    base = undefined;
    misses = rest = 0;
    nextRest = FIRST_REST;
  }

  /** Changes to the nearest setting that is within the bounds. */
  function apply(batchSize: number, inFlight: number): void {
    batchSize = Math.max(minBatchSize, Math.floor(Math.min(batchSize, maxSize)));
    inFlight = Math.max(1, Math.min(inFlight, maxInFlight));
    if (batchSize === tuner.setting.batchSize && inFlight === tuner.setting.inFlight) return;
    requests = windowRecords = windowMs = 0;
    onChange(tuner.setting = { batchSize, inFlight });
  }

  const tuner: Tuning & { setting: Setting } = {
    setting: { batchSize: limits.batchSize, inFlight: maxInFlight },
    written(setting, records, ms) {
      const { inFlight } = setting;
      // The first requests shared the server with those of the setting before.
      if (setting !== tuner.setting || !adaptive || ++requests <= inFlight) return;
      windowRecords += records;
      windowMs += ms;
      const measured = requests - inFlight;
      if (measured < Math.max(4, inFlight * 2)) return;
      const isSlow = windowMs / measured > targetLatencyMs;
      const rate = inFlight * windowRecords / Math.max(windowMs, 1);
      requests = inFlight;
      windowRecords = windowMs = 0;
      if (isSlow) tuner.failed(setting);
      else judge(rate);
    },
    failed(setting) {
      const { batchSize, inFlight } = setting;
      if (setting !== tuner.setting || !adaptive) return;
      if (base) return miss();
      wake();
      apply(inFlight > 1 ? batchSize : batchSize / 2, inFlight >> 1);
    },
    tooLarge(records) {
      if (!adaptive) return;
      // When one record is too large, the size of its batches was not the trouble.
      maxSize = records === 1 ? maxBatchSize : Math.min(maxSize, records * 0.7);
      const { batchSize, inFlight } = base ?? tuner.setting;
      base = undefined;
      apply(batchSize, inFlight);
    },
  };
  return tuner;
}
