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

/** Gives `event` to the user's observer, which must not affect what happens to records. */
export async function emitTo(
  onEvent: ((event: SinkEvent) => unknown) | undefined,
  event: SinkEvent,
): Promise<void> {
  try {
    await onEvent?.(event);
  } catch {
    // The documented behaviour is to ignore what an observer throws.
  }
}
