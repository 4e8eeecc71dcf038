/**
 * A checkpoint cannot be read or committed: its store failed, its state is
 * damaged, newer or for another destination, or another writer took it over.
 * A sink that meets one fails, with it as the `cause` of a `DeliveryError`.
 *
 * @example
 * ```ts
 * import { CheckpointError, DeliveryError } from "opengemini-sink";
 *
 * function wasReplaced(error: unknown): boolean {
 *   return error instanceof DeliveryError &&
 *     error.cause instanceof CheckpointError && error.cause.code === "taken-over";
 * }
 * ```
 */
export class CheckpointError extends Error {
  /** The class's name. */
  override readonly name = "CheckpointError";
  /** Which of the cases it is. */
  readonly code: "store" | "damaged" | "newer" | "foreign" | "taken-over";

  /** Sinks make these; a program has no need to. */
  constructor(code: CheckpointError["code"], message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}
