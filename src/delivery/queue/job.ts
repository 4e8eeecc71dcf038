import { type Batch, batchOf, recordAt, sizeOf } from "../../base/batch.ts";
import type { Rejection } from "../../base/codec.ts";
import type { Receipt } from "../../checkpoint/journal.ts";

/** A submitter of records, whom the engine tells what became of them. */
export interface Owner {
  /** How many runs of its records are neither settled nor held. */
  open: number;
  /** Hands a record back, and tells whether anyone took it. Never rejects. */
  reject(rejection: Rejection): Promise<boolean>;
  /** Hands back a record that could not be delivered. */
  undelivered(text: string, cause: unknown): void;
}

/** A run of one owner's records, from an index to the next span's. */
export interface Span {
  readonly owner: Owner;
  readonly from: number;
}

/** How far the stream had come at some moment. */
export interface Mark {
  /** How many records it had taken. */
  readonly taken: number;
  /** As the store keeps it. */
  readonly position: string | undefined;
  /** The latest record that had been batched, if the destination wants it. */
  readonly latest?: Uint8Array | undefined;
}

/** Some of a job's records, to send in one request. */
export interface Part {
  readonly batch: Batch;
  /** Each record's index in the job, unless the part is all of it. */
  readonly indices?: readonly number[];
}

/** An id that no other batch of any writer has. */
export function newBatchId(): string {
  return crypto.randomUUID().replaceAll("-", "");
}

/** The records of `part` at `indices`. Other bytes need another id. */
export function select(part: Part, indices: readonly number[]): Part {
  const { batch } = part;
  const records = indices.map((index) => recordAt(batch, index));
  return {
    batch: batchOf(records, batch.id && newBatchId(), batch.layout),
    indices: indices.map((index) => part.indices?.[index] ?? index),
  };
}

/**
 * One closed batch, from the queue to its end. Its parts go one after another,
 * so that splitting it never changes the order of its records.
 */
export class Job {
  /** How many records came before its first. */
  readonly seq: number;
  /** What is left to send. */
  parts: Part[];
  /** Refused records that nobody took. They must not leave the store. */
  readonly kept: Batch[] = [];
  /** Empty once the owners have been told. */
  spans: readonly Span[] = [];
  lineNumbers: Uint32Array | undefined;
  /** Where the stream stood before its first record. */
  before: Mark | undefined;
  /** It may not start while a record up to this `seq` is unsettled. */
  after = -1;
  /** When its first record came, until it is first sent. */
  openedAt: number | undefined;
  /** The batch size that closed it, if it is full. */
  fullAt: number | undefined;
  /** It had to wait for a free slot. */
  queued = false;
  started = false;
  /** Its entries in the store. With any, it is held. */
  receipts: Receipt[] = [];
  /** A commit that is under way is storing it. */
  storing = false;
  /** Its entries must be replaced by what is left of it. */
  stale = false;

  constructor(seq: number, batches: readonly Batch[]) {
    this.seq = seq;
    this.parts = batches.map((batch) => ({ batch }));
  }

  get held(): boolean {
    return this.receipts.length > 0;
  }

  get batches(): Batch[] {
    return this.parts.map(({ batch }) => batch);
  }

  get bytes(): number {
    return sizeOf(this.batches).bytes;
  }

  /** Who gave the record at `index`, unless the job is held. */
  ownerOf(index: number): Owner | undefined {
    let low = 0;
    for (let high = this.spans.length; high - low > 1;) {
      const middle = low + high >> 1;
      if (this.spans[middle].from <= index) low = middle;
      else high = middle;
    }
    return this.spans[low]?.owner;
  }
}
