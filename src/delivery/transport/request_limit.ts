import type { Verdict } from "./verdict.ts";

/**
 * A rule about when a request may start. The transport asks each of its limits before every request,
 * whether that is a first try, a resend or a piece of a split batch. The wait is no part of a
 * request's latency. A request that carries no records, such as a question, has 0 of them.
 */
export interface RequestLimit {
  /** The most records that one request should have. */
  readonly maxRecords: number;
  /** The earliest time for a request of `records`. It is `Infinity` until another one has ended. */
  opensAt(records: number): number;
  started(records: number): void;
  ended(records: number, verdict: Verdict): void;
}
