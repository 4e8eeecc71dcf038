import { encodePosition } from "../../checkpoint/format.ts";
import type { Progress } from "./feed.ts";
import type { Mark } from "../queue/job.ts";

/** Follows a feed's place in its source, reading as few records as it can. */
export class PositionTracker {
  /** Where in the source a stream of bytes starts. */
  base = 0;
  readonly #feed: Progress;
  readonly #read: ((record: never) => unknown) | undefined;
  #known = false;
  /** A primitive as it was read; an object encoded at once, as it may change. */
  #value: unknown;
  #encoded: string | undefined;

  constructor(feed: Progress, read: ((record: never) => unknown) | undefined) {
    this.#feed = feed;
    this.#read = read;
  }

  /** Reads the latest record's position. It throws if there is no such thing. */
  update(): void {
    const item = this.#read && this.#feed.item;
    if (!item || item.value instanceof Uint8Array) return;
    try {
      const value = this.#read!(item.value as never);
      const simple = typeof value === "string" || typeof value === "bigint" ||
        Number.isFinite(value);
      this.#encoded = simple ? undefined : encodePosition(value);
      this.#value = value;
      this.#known = true;
    } catch (error) {
      // A record that was handed back may be too broken to have a position.
      if (!item.refused) throw error;
    }
  }

  mark(): Mark {
    const { taken, offset } = this.#feed;
    const position = offset !== undefined
      ? encodePosition(this.base + offset)
      : this.#known
      ? this.#encoded ?? encodePosition(this.#value)
      : undefined;
    return { taken, position };
  }
}
