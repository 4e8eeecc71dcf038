import { defaultsOf } from "../base/options.ts";
import { DELIVERY_RULES, type DeliveryOptions } from "./options.ts";

const DEFAULTS = defaultsOf(DELIVERY_RULES);

/** The limits that are numbers. */
type Sizes = typeof DEFAULTS & Record<"minBatchSize" | "maxBatchSize" | "targetLatencyMs", number>;
type GivenSizes = { readonly [K in keyof Sizes]?: number | undefined };

/** Every number that steers the engine. */
export interface Limits extends Readonly<Sizes> {
  readonly adaptive: boolean;
  /** Neither `retryDelayMs` nor `maxRetryDelayMs` was set. */
  readonly hasDefaultBackoff: boolean;
}

/** The defaults in which one destination differs from the others. */
export interface DestinationDefaults extends Partial<typeof DEFAULTS> {
  readonly adaptive?: boolean;
  /** With false, adaptive sizing never goes above `batchSize`. */
  readonly growsBatches?: boolean;
}

/** In each of these, no limit may exceed the next. */
const CHAINS: readonly (readonly (keyof Sizes)[])[] = [
  ["minBatchSize", "batchSize", "maxBatchSize", "maxBufferedRecords"],
  ["maxRecordBytes", "maxBatchBytes", "maxBufferedBytes"],
  ["retryDelayMs", "maxRetryDelayMs"],
];

/** Fills in defaults. A default gives way to an option that conflicts with it. */
export function resolveLimits(
  options: DeliveryOptions<never>,
  { adaptive: adaptsByDefault = true, growsBatches = true, ...defaults }: DestinationDefaults = {},
): Limits {
  const adaptive = (options.adaptive ?? adaptsByDefault) !== false;
  const bounds = typeof options.adaptive === "object" ? options.adaptive : {};
  const given: GivenSizes = { ...options, ...bounds };
  const base = { ...DEFAULTS, ...defaults };
  const batchSize = given.batchSize ?? base.batchSize;
  const sizes: Sizes = {
    ...base,
    // A server that may take this long to answer a write may take as long to answer a ping.
    connectionTimeoutMs: Math.max(base.connectionTimeoutMs, given.requestTimeoutMs ?? 0),
    minBatchSize: adaptive ? Math.ceil(batchSize / 10) : batchSize,
    maxBatchSize: adaptive ? batchSize * 4 : batchSize,
    targetLatencyMs: (given.requestTimeoutMs ?? base.requestTimeoutMs) / 6,
  };
  for (const key of Object.keys(sizes) as (keyof Sizes)[]) sizes[key] = given[key] ?? sizes[key];
  for (const chain of CHAINS) settleConflicts(chain, sizes, given);
  if (!growsBatches) sizes.maxBatchSize = sizes.batchSize;
  const hasDefaultBackoff = (given.retryDelayMs ?? given.maxRetryDelayMs) === undefined;
  return { ...sizes, adaptive, hasDefaultBackoff };
}

/** Changes `sizes` so that none in `chain` exceeds the next. It throws if two given ones conflict. */
function settleConflicts(chain: readonly (keyof Sizes)[], sizes: Sizes, given: GivenSizes): void {
  for (const [i, low] of chain.entries()) {
    for (const high of chain.slice(i + 1)) {
      if (sizes[low] <= sizes[high]) continue;
      if (given[high] === undefined) sizes[high] = sizes[low];
      else if (given[low] === undefined) sizes[low] = sizes[high];
      else {
        throw new RangeError(
          `Option "${low}" is ${sizes[low]}, which is more than "${high}", ` +
            `${sizes[high]}. Lower the first or raise the second`,
        );
      }
    }
  }
  // What gave way to a later limit may have left an earlier one above it.
  for (let i = chain.length - 2; i >= 0; i--) {
    sizes[chain[i]] = Math.min(sizes[chain[i]], sizes[chain[i + 1]]);
  }
}
