import { encodePosition } from "../../checkpoint/format.ts";
import type { ResumePoint } from "../queue/job.ts";
import type { Progress } from "./feed.ts";

/** Follows a feed's position in its source, and reads as few records for it as it can. */
export class PositionTracker {
  readonly #feed: Progress;
  readonly #read: ((record: never) => unknown) | undefined;
  readonly #onError: (error: unknown) => void;
  /** Where in the source a stream of bytes starts. */
  #base = 0;
  /** A primitive is kept as it was read. An object is encoded at once, because it may change. */
  #latest: { value: unknown; encoded: string | undefined } | undefined;
  #point: ResumePoint = { taken: 0, position: undefined };
  /** A position could not be read, so the resume point never moves again. */
  #failed = false;

  /** `onError` is called if `read` throws, or returns what cannot be stored. */
  constructor(
    feed: Progress,
    read: ((record: never) => unknown) | undefined,
    onError: (error: unknown) => void,
  ) {
    this.#feed = feed;
    this.#read = read;
    this.#onError = onError;
  }

  /** Notes that a stream of bytes starts at `offset` of its source. */
  startAt(offset: number): void {
    this.#base = offset;
  }

  /** Reads the position of the latest record. */
  update(): void {
    const item = this.#read && this.#feed.item;
    if (!item || item.value instanceof Uint8Array) return;
    try {
      const value = this.#read!(item.value as never);
      const isPrimitive = typeof value === "string" || typeof value === "bigint" ||
        Number.isFinite(value);
      this.#latest = { value, encoded: isPrimitive ? undefined : encodePosition(value) };
    } catch (error) {
      // A record that was handed back may be too broken to have a position.
      if (item.refused) return;
      this.#failed = true;
      this.#onError(error);
    }
  }

  resumePoint(): ResumePoint {
    this.update();
    if (this.#failed) return this.#point;
    const { taken, offset } = this.#feed;
    const latest = this.#latest;
    const position = offset !== undefined
      ? encodePosition(this.#base + offset)
      : latest && (latest.encoded ?? encodePosition(latest.value));
    return this.#point = { taken, position };
  }
}
