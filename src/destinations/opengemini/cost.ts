import { NANOSECONDS } from "../../base/time/time.ts";
import type { ParsedPoint } from "../../line_protocol/point.ts";

/** Twice what one node needs to make each thing, since it may be busy. */
const MEASUREMENT_MS = 400;
const FIELD_MS = 200;
const SHARD_MS = 200;
/** What a shard spans by default. */
const WEEK = 7n * 24n * NANOSECONDS.h;

/** How long openGemini may need for `points`, if all their measurements, fields and shards are new. */
export function longestWriteMs(points: readonly ParsedPoint[]): number {
  const measurements = new Set<string>();
  const fields = new Set<string>();
  const weeks = new Set<bigint>();
  for (const point of points) {
    measurements.add(point.measurement);
    for (const key of Object.keys(point.fields)) fields.add(`${point.measurement}\n${key}`);
    weeks.add(point.timestamp! / WEEK);
  }
  return measurements.size * MEASUREMENT_MS + fields.size * FIELD_MS + weeks.size * SHARD_MS;
}
