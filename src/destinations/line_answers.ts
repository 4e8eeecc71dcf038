// What openGemini and InfluxDB say about refused lines, and which lines they mean.

import { type Batch, recordsOf } from "../base/batch.ts";
import { toText } from "../base/bytes.ts";
import type { Blame } from "../base/codec.ts";
import { NANOSECONDS } from "../base/time/time.ts";
import type { HttpClient } from "../delivery/transport/http/client.ts";
import type { Verdict } from "../delivery/transport/verdict.ts";
import type { Dialect } from "../line_protocol/dialect.ts";
import { SPACE } from "../line_protocol/grammar.ts";
import type { ParsedPoint } from "../line_protocol/point.ts";
import { parseWritten } from "../line_protocol/reading/parser.ts";

/** The point of a written line. */
export function pointOf(line: Uint8Array, dialect: Dialect): ParsedPoint {
  return parseWritten(toText(line.subarray(0, -1)), dialect);
}

/** The time of a written line, in nanoseconds. */
export function timeOf(line: Uint8Array): bigint {
  return BigInt(toText(line.subarray(line.lastIndexOf(SPACE))));
}

/** The server's `message` about some lines, as the reason for each. */
export function reasonOf(message: string, client: HttpClient): string {
  return client.redact(message.replace(/ dropped=\d+\s*$/, ""));
}

/** How many rows a partial write has dropped whole, if its message says so. */
export function droppedBy(message: string): number | undefined {
  const digits = / dropped=(\d+)\s*$/.exec(message)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

/** What `blameOf` finds wrong, by the index of the item. */
export function faultsAmong<T>(
  items: readonly T[],
  blameOf: (item: T, index: number) => Blame | undefined,
): Map<number, Blame> {
  const faults = new Map<number, Blame>();
  for (const [index, item] of items.entries()) {
    const blame = blameOf(item, index);
    if (blame) faults.set(index, blame);
  }
  return faults;
}

/** A field that was given in another type than the server has for it. */
export interface Conflict {
  readonly field: string;
  readonly measurement: string;
  readonly givenType: string;
  /** Not every message names it. */
  readonly storedType: string | undefined;
}

/** It is anchored at both ends, since the names between them are a user's text. */
const CONFLICT = new RegExp(
  "^(?:partial write: )?field type conflict: " +
    'input field "(.*?)" on measurement "(.*)" is type (\\w+), already exists(?: as type (\\w+))?[^"]*$',
  "s",
);

/** The type conflict that `message` describes, if it describes one. */
export function conflictIn(message: string): Conflict | undefined {
  const match = CONFLICT.exec(message);
  if (!match) return undefined;
  const [, field, measurement, givenType, storedType] = match;
  return { field, measurement, givenType, storedType };
}

/** The verdict on a batch in which some lines are too old, or too far in the future. */
export function expired(reason: string, batch: Batch): Verdict {
  // Both limits are worded the same.
  const now = BigInt(Date.now()) * NANOSECONDS.ms;
  const past: number[] = [];
  const future: number[] = [];
  for (const [index, line] of recordsOf(batch).entries()) {
    const isFuture = timeOf(line) > now;
    (isFuture ? future : past).push(index);
  }
  const refusal = { kind: "refused", code: "expired", reason } as const;
  if (future.length === 0) return { ...refusal, rank: timeOf };
  if (past.length === 0) return { ...refusal, rank: (line) => -timeOf(line) };
  return { ...refusal, groups: [past, future] };
}
