import type { Rejection } from "../base/codec.ts";
import { messageOf, plural, show } from "../base/messages.ts";
import { type DeliveryErrorCode, KnownCause } from "./causes.ts";

/**
 * The error of a pipe or a `send` that has failed, and what `onError` gets. It carries every record
 * that was neither written nor held.
 *
 * @example
 * ```ts
 * import { DeliveryError, openGeminiSink } from "opengemini-sink";
 *
 * try {
 *   await openGeminiSink({ database: "plant" }).send("climate celsius=21.5");
 * } catch (error) {
 *   if (!(error instanceof DeliveryError)) throw error;
 *   console.error(error.code, error.message, error.undelivered);
 * }
 * ```
 */
export class DeliveryError extends Error {
  /** The class's name. */
  override readonly name = "DeliveryError";
  /** Why it came about. */
  readonly code: DeliveryErrorCode;
  /** The HTTP status of the answer that caused it, if there was one. */
  readonly status: number | undefined;
  /**
   * One entry for each record that is not known to be written or held: a line
   * of standard line protocol in nanoseconds, or a row for ClickHouse and
   * Pinot. A sink without `schema`, `converter` and `precision` takes them as they are.
   */
  declare readonly undelivered: string[];
  /** The records at fault that no `onReject` took. */
  declare readonly rejected: Rejection[];
  /** How many records stay in the checkpoint store for the next start. */
  readonly pointsHeld: number;

  /** Sinks make these; a program has no need to. */
  constructor(
    cause: unknown,
    remains: Pick<DeliveryError, "undelivered" | "rejected" | "pointsHeld">,
  ) {
    const { undelivered, rejected, pointsHeld } = remains;
    const tell = (count: number, where: string): string =>
      count > 0 ? `. ${plural(count, "record")} ${where}` : "";
    super(
      messageOf(cause).replace(/\.$/, "") +
        tell(rejected.length, 'in "rejected"') +
        tell(undelivered.length, 'in "undelivered"') +
        tell(pointsHeld, "held for the next start"),
      { cause },
    );
    const diagnosis = KnownCause.diagnose(cause);
    this.code = diagnosis?.code ?? (rejected.length > 0 ? "rejected" : "other");
    this.status = diagnosis?.status;
    this.pointsHeld = pointsHeld;
    // Not enumerable, or printing the error would print every record.
    Object.defineProperties(this, {
      undelivered: { value: undelivered },
      rejected: { value: rejected },
    });
  }
}

/** Records that are reported together, in the form that a `DeliveryError` carries. */
export type Remains = Pick<DeliveryError, "undelivered" | "rejected">;

/** An error that carries `remains`. A `code` is given for a cause that is the user's own value. */
export function errorWith(
  cause: unknown,
  remains: Remains & { pointsHeld?: number },
  code: DeliveryErrorCode | undefined,
): DeliveryError {
  const error = new DeliveryError(cause, { pointsHeld: 0, ...remains });
  return code ? Object.assign(error, { code }) : error;
}

/** The error for a bad record that no `onReject` took. */
export function unhandledRejection({ lineNumber, reason, line, record }: Rejection): Error {
  const what = lineNumber && record === undefined ? `Line ${lineNumber}` : "A record";
  const shown = line && ` (${show(line)})`;
  return new KnownCause(
    "rejected",
    `${what} is refused: ${reason}${shown}. Give "onReject" to go on past such records`,
  );
}

/** Appends `items` to `list`. There may be too many to spread. */
export function pushAll<T>(list: T[], items: readonly T[]): void {
  for (const item of items) list.push(item);
}
