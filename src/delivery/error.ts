import type { Rejection } from "../base/codec.ts";
import { messageOf, plural } from "../base/messages.ts";

/**
 * The error of a sink that has failed. It carries every record that the sink
 * took and could neither write nor hold.
 *
 * @example
 * ```ts
 * import { DeliveryError, openGeminiSink } from "opengemini-sink";
 *
 * try {
 *   await ReadableStream.from(["climate celsius=21.5"])
 *     .pipeTo(openGeminiSink({ database: "plant" }));
 * } catch (error) {
 *   if (!(error instanceof DeliveryError)) throw error;
 *   await Deno.writeTextFile("undelivered.lp", error.undelivered.join("\n"));
 * }
 * ```
 */
export class DeliveryError extends Error {
  /** The class's name. */
  override readonly name = "DeliveryError";
  /**
   * One entry for each record that is not known to be written or held: a line
   * of standard line protocol in nanoseconds, or a row for ClickHouse and
   * Pinot. A new sink takes them as they are.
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
    this.pointsHeld = pointsHeld;
    // Not enumerable, or printing the error would print every record.
    Object.defineProperties(this, {
      undelivered: { value: undelivered },
      rejected: { value: rejected },
    });
  }
}
