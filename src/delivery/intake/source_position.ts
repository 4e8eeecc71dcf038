import { isBytes } from "../../base/kinds.ts";
import { encodePosition } from "../../checkpoint/format.ts";
import type { ResumePoint } from "../queue/job.ts";
import type { Status } from "../status.ts";

/** The user's `checkpoint.position`. */
type ReadPosition = (record: never) => unknown;

/**
 * Where the stream stands in its source. The stream writes it, and the batcher reads it. It calls
 * the user's function for as few records as it can: the last of a chunk, and the last of a batch.
 */
export class SourcePosition {
  readonly #read: ReadPosition | undefined;
  readonly #status: Status;
  #taken = 0;
  /** In a stream of bytes: where in its source it began, and the offset after the latest line. */
  #baseOffset = 0;
  #offset: number | undefined;
  /** The latest item that the stream has finished, until its position has been read. */
  #item: unknown;
  #isItemUnread = false;
  #wasItemRefused = false;
  /** A primitive is kept as it was read. An object is encoded at once, because it may change. */
  #value: unknown;
  #encoded: string | undefined;
  #point: ResumePoint = { taken: 0, position: undefined };
  /** A position could not be read, so the resume point never moves again. */
  #hasFailed = false;

  constructor(read: ReadPosition | undefined, status: Status) {
    this.#read = read;
    this.#status = status;
  }

  /** How many records and items the stream has dealt with. */
  get taken(): number {
    return this.#taken;
  }

  /** Says where in its source a stream of bytes begins. */
  beginAt(offset: number): void {
    this.#baseOffset = offset;
  }

  /** Moves past a line. In a stream of bytes, it ends at `offset`. */
  passPiece(offset: number | undefined): void {
    this.#taken++;
    this.#offset = offset ?? this.#offset;
  }

  /** Moves past a whole item of a chunk. */
  passItem(item: unknown, outcome: "taken" | "refused"): void {
    this.#taken++;
    this.#item = item;
    this.#isItemUnread = true;
    this.#wasItemRefused = outcome === "refused";
  }

  /** Reads the position of the latest item. This must happen before its caller can change it. */
  update(): void {
    const item = this.#item;
    const isUnread = this.#isItemUnread;
    this.#item = undefined;
    this.#isItemUnread = false;
    if (!isUnread || !this.#read) return;
    try {
      if (isBytes(item)) return;
      const value = this.#read(item as never);
      const isPrimitive = typeof value === "string" || typeof value === "bigint" ||
        Number.isFinite(value);
      this.#encoded = isPrimitive ? undefined : encodePosition(value);
      this.#value = value;
    } catch (cause) {
      // A record that was handed back may be too broken to have a position.
      if (this.#wasItemRefused) return;
      this.#hasFailed = true;
      this.#status.requestStop({ cause, code: "checkpoint", hold: false });
    }
  }

  /** Where the stream would resume if all that it has taken were safe. */
  resumePoint(): ResumePoint {
    this.update();
    if (!this.#hasFailed) this.#point = { taken: this.#taken, position: this.#encode() };
    return this.#point;
  }

  #encode(): string | undefined {
    if (this.#offset !== undefined) return encodePosition(this.#baseOffset + this.#offset);
    if (this.#value === undefined) return undefined;
    return this.#encoded ?? encodePosition(this.#value);
  }
}
