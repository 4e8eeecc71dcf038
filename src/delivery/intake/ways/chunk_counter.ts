import { type Changes, Notifier } from "../../../base/async/notifier.ts";

/**
 * Follows the chunks of a `WritableStream` from the moment when it is given them. The stream keeps
 * them in a queue of its own, which it does not show, and which it drops when it errors.
 */
export class ChunkCounter {
  readonly #changes = new Notifier();
  readonly changes: Changes = this.#changes;
  /** The chunks that wait in the stream's queue, by their number. */
  readonly #queued = new Map<number, unknown>();
  #given = 0;
  #taken = 0;

  /** How many chunks the stream was given. */
  get given(): number {
    return this.#given;
  }

  /** How many of them are fully taken. */
  get taken(): number {
    return this.#taken;
  }

  /** The chunks that wait behind the one that is being written. */
  get queued(): Iterable<unknown> {
    return this.#queued.values();
  }

  give(chunk: unknown): void {
    if (this.#given > this.#taken) this.#queued.set(this.#given, chunk);
    this.#given++;
  }

  beginWrite(): void {
    if (this.#queued.size > 0) this.#queued.delete(this.#taken);
  }

  endWrite(): void {
    this.#taken++;
    this.#changes.notify();
  }

  /** A stream discards the chunks that it gets after a close, or still has at an abort. */
  forgetRest(): void {
    this.#given = this.#taken;
  }
}
