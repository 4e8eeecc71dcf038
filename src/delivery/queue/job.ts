import { type Batch, batchOf, recordAt } from "../../base/batch.ts";
import type { Blame, Rejection } from "../../base/codec.ts";
import type { Receipt } from "../../checkpoint/journal.ts";
import type { Failure } from "../status.ts";

/** How records came in. This decides how long they are retried. */
export type Way = "stream" | "add" | "send" | "request";

/** Whoever gave records to the sink, and is told what became of them. */
export interface Submitter {
  readonly way: Way;
  /** If it has taken back those of its records that are not being sent, this says why. */
  readonly withdrawal?: Failure | undefined;
  /** Gets 1 when a span of its records enters a batch, and -1 when that span is settled or held. */
  countSpan(change: 1 | -1): void;
  /**
   * Hands back a record that the server has refused. If a checkpoint must not pass the record before
   * someone has taken it, this resolves with whether anyone did. Such promises settle in order.
   */
  reject(rejection: Rejection): Promise<boolean> | undefined;
  /** Hands back records that were not delivered. Their text is made only if it is asked for. */
  undelivered(texts: () => string[], cause: unknown): void;
}

/** Consecutive records of one submitter, from an index up to the next span's. */
export interface Span {
  readonly submitter: Submitter;
  readonly from: number;
}

/** Where the stream would resume if everything before some moment were safe. */
export interface ResumePoint {
  /** How many records the stream had taken. */
  readonly taken: number;
  /** The position in the source, as the store keeps it. */
  readonly position: string | undefined;
  /** The latest record that had been batched, if the destination needs it. */
  readonly latest?: Uint8Array | undefined;
}

/** Some of a job's records, to send in one request. */
export interface Part {
  readonly batch: Batch;
  /** Each record's index in the job. Without it, the part is the whole job. */
  readonly indices?: readonly number[];
}

/** Records of the job's part number `part`: those at `indices`, or all of them. */
export interface Selection {
  readonly part: number;
  readonly indices?: readonly number[] | undefined;
}

/** A record of a job that a refusal proves to be at fault. */
export interface Fault extends Blame {
  readonly part: number;
  readonly index: number;
}

/** What the batcher knows of a batch that it has closed. */
export interface ClosedBatch {
  /** How many records came before its first. Records of an earlier run have negative numbers. */
  readonly seq: number;
  /** Who gave its records. It is empty once they are settled or held. */
  readonly spans: readonly Span[];
  readonly lineNumbers?: readonly number[];
  /** Where the stream stood before its first record. */
  readonly before?: ResumePoint | undefined;
  /** When its first record came, unless it was read back from the store. */
  readonly openedAt?: number | undefined;
  /** The batch size at which it closed, if it is full. */
  readonly fullAt?: number | undefined;
}

/**
 * A closed batch on its way to the server. Only the queue changes it. Its parts are sent one after
 * another, so splitting it never changes the order of its records.
 */
export interface Job extends ClosedBatch {
  /** What is left to send. */
  readonly parts: readonly Part[];
  /** It keeps failing with an unknown error, so other jobs may pass it. */
  readonly isSuspect: boolean;
  /** It may not start while a record with a `seq` up to this one is unsettled. */
  readonly after: number;
  /** It had to wait for a request slot. */
  readonly hadToQueue: boolean;
  /** A started job has a request slot. It is "sending" from a request until its verdict is applied. */
  readonly state: "waiting" | "started" | "sending";
  /** It has had a request, or it was read back from the store and may have had one. */
  readonly mayHaveBeenSent: boolean;
  /** Its entries in the store. */
  readonly receipts: readonly Receipt[];
  /** A commit that is under way is storing it for the first time. */
  readonly isBeingStored: boolean;
  /** Its entries in the store no longer match what is left of it. */
  readonly isStale: boolean;
}

export function isHeld(job: Job): boolean {
  return job.receipts.length > 0;
}

/** Whether the server may have the job's first part under its id. With other bytes, it would store them twice. */
export function mayBeOnServerUnderId(job: Job): boolean {
  return job.mayHaveBeenSent && Boolean(job.parts[0]?.batch.id);
}

/** The batches that are left to send. */
export function batchesOf(job: Job): Batch[] {
  return job.parts.map(({ batch }) => batch);
}

/** The span of the job's record at `index`. A held job has none. */
export function spanAt({ spans }: Job, index: number): Span | undefined {
  let low = 0;
  for (let high = spans.length; high - low > 1;) {
    const middle = (low + high) >> 1;
    if (spans[middle].from <= index) low = middle;
    else high = middle;
  }
  return spans[low];
}

/** An id that no other batch of any writer has. */
export function newBatchId(): string {
  return crypto.randomUUID().replaceAll("-", "");
}

/** The records of `part` at `indices`. An id names exact bytes, so the result gets a new one. */
export function select(part: Part, indices: readonly number[]): Part {
  const { batch } = part;
  const records = indices.map((index) => recordAt(batch, index));
  return {
    batch: batchOf(records, batch.id && newBatchId(), batch.layout),
    indices: indices.map((index) => part.indices?.[index] ?? index),
  };
}
