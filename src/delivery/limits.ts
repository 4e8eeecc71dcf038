import type { DeliveryOptions } from "./options.ts";

export const DEFAULTS = {
  batchSize: 5000,
  flushIntervalMs: 100,
  maxRecordBytes: 1 << 20,
  maxBatchBytes: 4 << 20,
  maxBufferedBytes: 16 << 20,
  maxBufferedRecords: 120_000,
  // openGemini locks a user out at the fifth wrong password.
  maxInFlight: 4,
  maxRetries: 3,
  requestTimeoutMs: 30_000,
  connectionTimeoutMs: 5000,
  retryDelayMs: 1000,
  maxRetryDelayMs: 30_000,
};

/** Every number that steers the engine. */
export type Limits = typeof DEFAULTS & {
  adaptive: boolean;
  /** Neither `retryDelayMs` nor `maxRetryDelayMs` was set. */
  hasDefaultBackoff: boolean;
  minBatchSize: number;
  maxBatchSize: number;
  targetLatencyMs: number;
};

type Key = Exclude<keyof Limits, "adaptive" | "hasDefaultBackoff">;

/** In each of these, no limit may exceed the next. */
const CHAINS: readonly (readonly Key[])[] = [
  ["minBatchSize", "batchSize", "maxBatchSize", "maxBufferedRecords"],
  ["maxRecordBytes", "maxBatchBytes", "maxBufferedBytes"],
  ["retryDelayMs", "maxRetryDelayMs"],
];

/** Fills in defaults. A default gives way to an option that conflicts with it. */
export function resolveLimits(
  options: DeliveryOptions<never>,
  defaults: Partial<Limits> = {},
): Limits {
  const { adaptive = defaults.adaptive ?? true } = options;
  const given: Partial<Record<Key, number | undefined>> = {
    ...options,
    ...typeof adaptive === "object" && adaptive,
  };
  const base = { ...DEFAULTS, ...defaults };
  const size = given.batchSize ?? base.batchSize;
  const limits: Limits = {
    ...base,
    adaptive: adaptive !== false,
    hasDefaultBackoff: (given.retryDelayMs ?? given.maxRetryDelayMs) === undefined,
    // A server that may take this long to answer a write may take as long to answer a ping.
    connectionTimeoutMs: Math.max(base.connectionTimeoutMs, given.requestTimeoutMs ?? 0),
    minBatchSize: adaptive ? Math.ceil(size / 10) : size,
    maxBatchSize: adaptive ? size * 4 : size,
    targetLatencyMs: (given.requestTimeoutMs ?? base.requestTimeoutMs) / 6,
  };
  for (const key of Object.keys(limits) as (Key | "adaptive")[]) {
    if (key !== "adaptive") limits[key] = given[key] ?? limits[key];
  }
  for (const chain of CHAINS) {
    for (const [i, low] of chain.entries()) {
      for (const high of chain.slice(i + 1)) {
        if (limits[low] <= limits[high]) continue;
        if (given[high] === undefined) limits[high] = limits[low];
        else if (given[low] === undefined) limits[low] = limits[high];
        else {
          throw new RangeError(
            `Option "${low}" is ${limits[low]}, which is more than "${high}", ` +
              `${limits[high]}. Lower the first or raise the second`,
          );
        }
      }
    }
    // What gave way to a later limit may have left an earlier one above it.
    chain.reduceRight((most, key) => limits[key] = Math.min(limits[key], most), Infinity);
  }
  return limits;
}
