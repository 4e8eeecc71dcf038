/** Why a batch was closed. */
export type FlushCause = "size" | "bytes" | "time" | "manual";

/** Something that a sink did. `node` is a URL without credentials. */
export type SinkEvent =
  /** A batch was closed, and waits to be sent. */
  | { type: "flush"; cause: FlushCause; points: number; bytes: number }
  /** A try failed, and the batch will be sent again. */
  | { type: "retry"; node: string; attempt: number; error: Error }
  /** A batch has failed for good, or a held one has met an error that needs a person. */
  | { type: "failure"; error: Error }
  /** A node is left out for `delayMs`. */
  | { type: "nodeDown"; node: string; delayMs: number; error: Error }
  /** A node that was left out has taken a write. */
  | { type: "nodeUp"; node: string }
  /** Adaptive sizing has changed a setting. */
  | { type: "resize"; batchSize: number; inFlight: number }
  /** A checkpoint is durable. */
  | { type: "checkpoint"; position: unknown; pointsHeld: number };
