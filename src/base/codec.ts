import type { ByteWriter } from "./bytes.ts";

/** One record that was cut out of text or bytes. */
export interface Piece {
  /** The line it starts on, from 1. */
  readonly lineNumber: number;
  /** It is the last of its item, and no newline ends it. */
  readonly isUnended?: boolean;
}

/** Gives the records of some text or bytes, one at a time. */
export interface Cursor {
  /** The next whole record. It is valid until the next call. */
  next(): Piece | undefined;
  /** In a stream of bytes, how many have been given out as whole records. */
  readonly offset?: number | undefined;
}

/** Turns the records of one submitter into bytes. */
export interface Codec {
  /**
   * Appends `record` to the writer that the codec was made for, or returns
   * false to skip it. After a throw the caller rolls the writer back.
   */
  append(record: unknown): boolean;
  /** The text that hands back a record for which `append` threw. */
  describe(record: unknown): string;
  /** A cursor over `item`, if it is text or bytes that hold records. */
  split?(item: unknown): Cursor | undefined;
  /**
   * Whether a later item may show that the unended `piece` is only the start of a record. If `next`
   * does, the codec will refuse the piece.
   */
  mayBeCut?(piece: Piece, next: unknown): boolean;
  /** A cursor over what is left when the input has ended. */
  finish?(): Cursor | undefined;
  /** A copy of `record` that later changes to it do not reach, if it cannot be encoded yet. */
  snapshot?(record: unknown): unknown;
}

/** In a "stream", one item may continue another. Otherwise each item must be whole records. */
export type Framing = "stream" | "whole records";

/** Makes a codec that writes to `out`. */
export type CodecFactory = (out: ByteWriter, framing: Framing) => Codec;

/**
 * Why a record is at fault.
 *
 * - `invalid`: it failed the sink's own check, and was not sent.
 * - `type-conflict`: the server has another type for one of its fields.
 * - `expired`: its time is outside the retention policy.
 * - `too-large`: it is over `maxRecordBytes`, or over the server's limit.
 * - `refused`: the server refused it for another reason.
 */
export type RejectionCode = "invalid" | "type-conflict" | "expired" | "too-large" | "refused";

/** What is wrong with a record. */
export interface Blame {
  readonly code: RejectionCode;
  readonly reason: string;
}

/** A record that is handed back because it is at fault. */
export interface Rejection<T = unknown> {
  /** The kind of fault. Every rejection that this package makes has one. */
  code?: RejectionCode;
  /** Why it cannot be written. */
  reason: string;
  /**
   * The record as text: standard line protocol, or a row for ClickHouse and
   * Pinot. It is empty when a converter threw before there was any, or the record could not be read.
   */
  line: string;
  /** The record as it was given, if it was refused before it was sent. */
  record?: T;
  /** Its line, from 1: in its own string, or in the stream of bytes, or in its request. */
  lineNumber?: number;
}
