import { encodePosition } from "../../checkpoint/format.ts";
import type { ResumePoint } from "../queue/job.ts";
import type { Feed } from "./feed.ts";

/** Follows a feed's position in its source, and reads as few records for it as it can. */
export interface PositionTracker {
  /** Reads the position of the latest record. */
  update(): void;
  /** `base` is where in its source a stream of bytes has started. */
  resumePoint(base: number): ResumePoint;
}

/** `onError` is called if `read` throws, or returns what cannot be stored. */
export function trackPosition(
  feed: Pick<Feed, "taken" | "offset" | "latest">,
  read: ((record: never) => unknown) | undefined,
  onError: (error: unknown) => void,
): PositionTracker {
  /** A primitive is kept as it was read. An object is encoded at once, because it may change. */
  let value: unknown;
  let encoded: string | undefined;
  let point: ResumePoint = { taken: 0, position: undefined };
  /** A position could not be read, so the resume point never moves again. */
  let hasFailed = false;

  function update(): void {
    const latest = read && feed.latest();
    if (!latest || latest[0] instanceof Uint8Array) return;
    try {
      const next = read(latest[0] as never);
      const isPrimitive = typeof next === "string" || typeof next === "bigint" ||
        Number.isFinite(next);
      encoded = isPrimitive ? undefined : encodePosition(next);
      value = next;
    } catch (error) {
      // A record that was handed back may be too broken to have a position.
      if (latest[1]) return;
      hasFailed = true;
      onError(error);
    }
  }

  return {
    update,
    resumePoint(base) {
      update();
      const { taken, offset } = feed;
      const position = offset !== undefined
        ? encodePosition(base + offset)
        : encoded ?? (value === undefined ? value : encodePosition(value));
      return hasFailed ? point : point = { taken, position };
    },
  };
}
