// What a server's answer means. A destination gives the verdict, and the engine decides what follows.

import type { Blame, RejectionCode } from "../../base/codec.ts";

/** The server holds every record. */
export interface Written {
  readonly kind: "written";
}

/** A try that has failed through no known fault of a record. */
export interface Setback {
  /** After "retry" the server may hold any part of the batch. After "fatal" a retry would not help. */
  readonly kind: "retry" | "fatal";
  readonly error: Error;
  /** The wait that the server asks for. */
  readonly afterMs?: number | undefined;
  /** No answer came. */
  readonly isSilent?: boolean;
  /** It was the request's time limit that ended the wait. */
  readonly hasTimedOut?: boolean;
  /** The error is not known to pass, so a record may be its cause. */
  readonly isUnknown?: boolean;
  /** The credentials were refused. */
  readonly isDenied?: boolean;
}

/** The batch cannot be written as it is. The engine hands back its bad records, and sends the rest. */
export interface Objection {
  /**
   * With "refused", some records are at fault. With "tooLarge", the request is, and none of it is
   * stored. With "unsendable", the destination has seen the trouble itself, and made no request.
   */
  readonly kind: "refused" | "tooLarge" | "unsendable";
  /** The reason for a bad record that has none in `faults`. */
  readonly reason: string;
  /** The code of such a record, unless that is "refused". */
  readonly code?: RejectionCode | undefined;
  /** What is wrong with each bad record, by its index. Without any, the engine halves the batch. */
  readonly faults?: ReadonlyMap<number, Blame> | undefined;
  /** The server holds every record but the `faults`, and would store it twice if it came again. */
  readonly hasStoredRest?: boolean;
  /** Orders records so that if one is at fault, every one of lower rank is too. */
  readonly rank?: ((record: Uint8Array) => bigint) | undefined;
  /** The groups of indices to try next, in the place of two halves. */
  readonly groups?: number[][] | undefined;
}

/** The request has timed out on a server that is up, and that may still be working on it. */
export interface TooSlow {
  readonly kind: "tooSlow";
}

/** No request was made, because nothing needed one any more. */
export interface NotSent {
  readonly kind: "notSent";
}

export type Verdict = Written | Setback | Objection | TooSlow | NotSent;

export const WRITTEN: Written = { kind: "written" };
export const TOO_SLOW: TooSlow = { kind: "tooSlow" };
export const NOT_SENT: NotSent = { kind: "notSent" };

export function isSetback(verdict: Verdict): verdict is Setback {
  return verdict.kind === "retry" || verdict.kind === "fatal";
}

export function isObjection(verdict: Verdict): verdict is Objection {
  return ["refused", "tooLarge", "unsendable"].includes(verdict.kind);
}

/** Whether the records went out, or were meant to and met a failure. */
export function wasTried({ kind }: Verdict): boolean {
  return kind !== "notSent" && kind !== "unsendable";
}

/** The verdict on a batch that needs no request to show that its `faults` are bad. */
export function knownToBeBad(faults: ReadonlyMap<number, Blame>): Objection {
  return { kind: "unsendable", reason: "", faults };
}

/** The verdict on a batch of which each group of indices needs a request of its own. */
export function mustBeSplit(groups: number[][]): Objection {
  return { kind: "unsendable", reason: "", groups };
}
