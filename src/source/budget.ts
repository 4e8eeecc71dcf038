import { OverLimit, unavailable } from "./answers.ts";

/** One request's share of a handler's memory. */
export interface Share {
  /** Takes `bytes` more. It throws a 503 if other requests have them, and a 413 if no request could. */
  take(bytes: number): void;
  /** Gives back `bytes`, or all that it has. */
  release(bytes?: number): void;
  /** Moves all that it has to a new share, which outlives the request. */
  transfer(): Share;
}

/** A request that has the handler to itself may take this many times the budget. */
const LONE_FACTOR = 2;

/** Makes a budget of `maxBytes`, and returns the function that opens a share of it. */
export function byteBudget(maxBytes: number): () => Share {
  let used = 0;
  function open(own = 0): Share {
    return {
      take(bytes) {
        if (own + bytes > maxBytes * LONE_FACTOR) {
          throw new OverLimit(
            "maxTotalBytes",
            413,
            'The request needs more memory than "maxTotalBytes" allows. Send smaller batches',
          );
        }
        if (used + bytes > maxBytes && used > own) {
          throw unavailable("The endpoint's buffer is full");
        }
        own += bytes;
        used += bytes;
      },
      release(bytes = own) {
        own -= bytes;
        used -= bytes;
      },
      transfer() {
        const moved = open(own);
        own = 0;
        return moved;
      },
    };
  }
  return () => open();
}

/** About what a bad line takes in memory until its request is answered. */
export function costOfRejection({ line, reason }: { line: string; reason: string }): number {
  return 120 + line.length + reason.length;
}
