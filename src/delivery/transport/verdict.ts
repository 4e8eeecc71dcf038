/** A try that has failed through no known fault of a record. */
export interface Setback {
  /** After "retry" the server may hold any part of the batch. After "fatal" a retry would not help. */
  kind: "retry" | "fatal";
  error: Error;
  /** The wait that the server asks for. */
  afterMs?: number | undefined;
  /** No answer came. */
  silent?: boolean;
  /** The error is not known to pass, so a record may be its cause. */
  unknown?: boolean;
  /** The credentials were refused. */
  denied?: boolean;
}

/** What a server's answer means. The engine decides what to do about it. */
export type Verdict =
  /** The server holds every record. */
  | { kind: "written" }
  | Setback
  /** The request is too large, and none of it is stored. */
  | { kind: "tooLarge"; reason: string }
  /** Some records are at fault. The engine sends the others again. */
  | {
    kind: "refused";
    reason: string;
    /** The reason for each bad record, by its index. Without any, the engine bisects. */
    faults?: ReadonlyMap<number, string> | undefined;
    /** The server holds every record but the `faults`, and would store it twice if it came again. */
    hasStoredRest?: boolean;
    /** Orders records so that if one is at fault, every one of lower rank is too. */
    rank?: ((record: Uint8Array) => bigint) | undefined;
    /** The groups of indices to try next, in the place of two halves. */
    groups?: number[][] | undefined;
  }
  /** No request was made. The server would refuse the `faults`, or each of the `groups` needs its own. */
  | { kind: "notSent"; faults?: ReadonlyMap<number, string>; groups?: number[][] };

export const WRITTEN: Verdict = { kind: "written" };
export const NOT_SENT: Verdict = { kind: "notSent" };
