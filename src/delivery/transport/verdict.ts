/** What a server's answer means. The engine decides what to do about it. */
export type Verdict =
  /** The server holds every record. */
  | { kind: "written" }
  /** A passing failure. The server may hold any part of the batch. */
  | {
    kind: "retry";
    error: Error;
    /** The wait that the server asks for. */
    afterMs?: number | undefined;
    /** No answer came. */
    silent?: boolean;
  }
  /** Sending it again would not help, and no record is at fault. */
  | { kind: "fatal"; error: Error; denied?: boolean }
  /** The request is too large, and none of it is stored. */
  | { kind: "tooLarge"; reason: string }
  /** Some records are at fault. The engine sends the others again. */
  | {
    kind: "refused";
    reason: string;
    /** The reason for each bad record, by its index. Without any, the engine bisects. */
    faults?: ReadonlyMap<number, string> | undefined;
    /** Orders records so that if one is at fault, every one of lower rank is too. */
    rank?: ((record: Uint8Array) => bigint) | undefined;
    /** The groups of indices to try next, in the place of two halves. */
    groups?: number[][] | undefined;
  }
  /** No request was made. With `groups`, each group of indices needs a request of its own. */
  | { kind: "notSent"; groups?: number[][] };

export const WRITTEN: Verdict = { kind: "written" };
