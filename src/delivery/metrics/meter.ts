import type { Clock } from "../../base/async/clock.ts";
import type { FlushCause } from "../events.ts";
import type { Histogram } from "./types.ts";

/** `pointsPerSecond` is the average over this long. */
const WINDOW_SECONDS = 60;

/** A histogram of `count` buckets, at 1, 2, 5, 10, 20, 50 and so on. */
function histogram(count: number): Histogram {
  const boundOf = (i: number): number => [1, 2, 5][i % 3] * 10 ** Math.floor(i / 3);
  const buckets = Array.from({ length: count }, (_, i) => ({ le: boundOf(i), count: 0 }));
  return { count: 0, sum: 0, max: 0, buckets };
}

function observe(into: Histogram, value: number): void {
  into.count++;
  into.sum += value;
  into.max = Math.max(into.max, value);
  for (const bucket of into.buckets) if (value <= bucket.le) bucket.count++;
}

function copyOf(from: Histogram): Histogram {
  return { ...from, buckets: from.buckets.map((bucket) => ({ ...bucket })) };
}

function noReadings() {
  return {
    requests: 0,
    retries: 0,
    writeErrors: 0,
    flushes: { size: 0, bytes: 0, time: 0, manual: 0 },
    lastSuccessfulWriteTime: 0,
    writeLatency: histogram(15),
    failureLatency: histogram(15),
    timeInBuffer: histogram(15),
    batchPoints: histogram(19),
    batchBytes: histogram(24),
  };
}

/** Counts requests and batches for `metrics()`. The engine decides nothing from these numbers. */
export class Meter {
  readonly #clock: Clock;
  readonly #startedAt: number;
  readonly #readings = noReadings();
  /** Records written in each recent second, oldest first. */
  readonly #seconds = new Map<number, number>();

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#startedAt = clock.now();
  }

  batchClosed(cause: FlushCause, records: number, bytes: number): void {
    this.#readings.flushes[cause]++;
    observe(this.#readings.batchPoints, records);
    observe(this.#readings.batchBytes, bytes);
  }

  /** Notes the first request of a batch that was opened at `openedAt`. */
  batchLeft(openedAt: number): void {
    observe(this.#readings.timeInBuffer, this.#clock.now() - openedAt);
  }

  /** Notes a request that wrote `records` in `ms`. */
  written(records: number, ms: number): void {
    const second = this.#advance();
    this.#seconds.set(second, (this.#seconds.get(second) ?? 0) + records);
    this.#readings.lastSuccessfulWriteTime = Math.floor(this.#clock.wallTime());
    this.#readings.requests++;
    observe(this.#readings.writeLatency, ms);
  }

  /** Notes a try that did not succeed. One that failed at its ping has no `ms`. */
  failed(ms: number | undefined): void {
    this.#readings.writeErrors++;
    if (ms === undefined) return;
    this.#readings.requests++;
    observe(this.#readings.failureLatency, ms);
  }

  retried(): void {
    this.#readings.retries++;
  }

  /** A copy of its counters and histograms. */
  readings(): ReturnType<typeof noReadings> {
    const readings = this.#readings;
    return {
      ...readings,
      flushes: { ...readings.flushes },
      writeLatency: copyOf(readings.writeLatency),
      failureLatency: copyOf(readings.failureLatency),
      timeInBuffer: copyOf(readings.timeInBuffer),
      batchPoints: copyOf(readings.batchPoints),
      batchBytes: copyOf(readings.batchBytes),
    };
  }

  pointsPerSecond(): number {
    this.#advance();
    const written = [...this.#seconds.values()].reduce((sum, count) => sum + count, 0);
    const seconds = Math.min((this.#clock.now() - this.#startedAt) / 1000, WINDOW_SECONDS);
    return written / Math.max(seconds, 0.001);
  }

  /** Forgets the seconds that have left the window, and returns the current one. */
  #advance(): number {
    const second = Math.floor(this.#clock.now() / 1000);
    for (const old of this.#seconds.keys()) {
      if (old <= second - WINDOW_SECONDS) this.#seconds.delete(old);
    }
    return second;
  }
}
