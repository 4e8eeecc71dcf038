import type { Codec, Cursor, Piece, Rejection } from "../../base/codec.ts";
import { messageOf } from "../../base/messages.ts";
import { anyOf, type Changes, until } from "../../base/async/notifier.ts";
import { TentativeRefusal } from "../../base/refusal.ts";
import type { Status } from "../lifecycle.ts";
import type { Submitter } from "../queue/job.ts";
import type { Ledger } from "../queue/ledger.ts";
import type { Backpressure } from "./backpressure.ts";
import type { Batcher } from "./batcher.ts";

type Wait = Promise<unknown> | undefined;

/** What every way into the sink works with. */
export interface Intake {
  readonly status: Status;
  readonly batcher: Batcher;
  readonly ledger: Ledger;
  readonly backpressure: Backpressure;
  readonly preparer: { readonly isReady: boolean; start(): unknown };
  /** The `seq` of the oldest record that is pending or held. It changes with the queue. */
  readonly oldest: () => number;
  readonly pool: { readonly isOutage: boolean; readonly changed: Changes };
}

/** The submitter of a feed's records. */
export interface FeedOwner extends Submitter {
  /** Fires when it withdraws. */
  readonly changed?: Changes;
  /** Is called after each record that is in the open batch, unless the batch closed with it. */
  readonly afterRecord?: ((record: unknown) => void) | undefined;
  /** Is called at the end of each chunk, before the caller can change the chunk. */
  readonly afterChunk?: (() => void) | undefined;
}

/** How far a feed has come. */
export interface Progress {
  /** How many records it has dealt with. */
  readonly taken: number;
  /** The latest item that it has finished, for as long as it has the chunk. */
  readonly item: { value: unknown; refused: boolean } | undefined;
  /** In a stream of bytes, the offset after the latest line. */
  readonly offset: number | undefined;
}

/** The rejection of `record`, which is a `piece` of `item` or else the item itself. */
export function rejectionOf(codec: Codec, error: unknown, item: unknown, piece?: Piece): Rejection {
  const rejection: Rejection = { reason: messageOf(error), line: codec.describe(piece ?? item) };
  if (piece) rejection.lineNumber = piece.lineNumber;
  if (!piece || typeof item === "string") rejection.record = item;
  return rejection;
}

/** Moves one submitter's chunks into the open batch, and waits whenever there is no room. */
export class Feed implements Progress {
  taken = 0;
  offset: number | undefined;
  readonly #intake: Intake;
  readonly #owner: FeedOwner;
  readonly #codec: Codec;
  readonly #single: unknown[] = [undefined];
  #items: readonly unknown[] = [];
  #index = 0;
  #refusedIndex = -1;
  #cursor: Cursor | undefined;

  constructor(intake: Intake, owner: FeedOwner, codec: Codec) {
    this.#intake = intake;
    this.#owner = owner;
    this.#codec = codec;
  }

  get item(): Progress["item"] {
    const index = this.#index - 1;
    if (index < 0 || index >= this.#items.length) return undefined;
    return { value: this.#items[index], refused: index === this.#refusedIndex };
  }

  /** Takes a record or an array. It returns a promise only if it has to wait. */
  write(chunk: unknown): Promise<void> | undefined {
    if (Array.isArray(chunk)) this.#items = chunk;
    else (this.#items = this.#single as unknown[])[0] = chunk;
    this.#refusedIndex = -1;
    const wait = this.#advance();
    return wait && this.#resume(wait);
  }

  /** Takes what the codec has kept back, such as a last line without a newline. */
  finish(): Promise<void> | undefined {
    this.#cursor = this.#codec.finish?.();
    return this.write([]);
  }

  /** Records are no longer batched. They are still encoded, to be handed back. */
  get #turnsAway(): boolean {
    return this.#owner.isWithdrawn || this.#intake.status.phase === "stopped";
  }

  async #resume(wait: Wait): Promise<void> {
    for (; wait; wait = this.#advance()) await wait;
  }

  #advance(): Wait {
    const { backpressure } = this.#intake;
    const codec = this.#codec;
    const items = this.#items;
    while (this.#index < items.length || this.#cursor !== undefined) {
      const turnsAway = this.#turnsAway;
      // An endpoint's client still has its records, so there is nothing to hand back.
      if (turnsAway && this.#owner.way === "request") break;
      if (!turnsAway && !backpressure.hasRoom) return this.#waitForRoom();
      const cursor = this.#cursor;
      let wait: Wait;
      if (cursor === undefined) {
        const item = items[this.#index];
        this.#cursor = codec.split?.(item);
        if (this.#cursor === undefined) wait = this.#take(item, undefined, turnsAway);
      } else {
        const piece = cursor.next();
        if (piece !== undefined) wait = this.#take(piece, piece, turnsAway);
        else {
          this.offset = cursor.offset ?? this.offset;
          this.#cursor = undefined;
          this.#index++;
          this.taken++;
        }
      }
      if (wait !== undefined) return wait;
    }
    this.#owner.afterChunk?.();
    this.#index = 0;
    this.#items = NO_ITEMS;
    return undefined;
  }

  #waitForRoom(): Promise<unknown> {
    const { backpressure, batcher, preparer, oldest } = this.#intake;
    preparer.start();
    // With nothing else pending, only the open batch can free any room.
    if (backpressure.isFull && oldest() === batcher.seq) batcher.close("bytes");
    const changes = anyOf(backpressure.changed, this.#owner.changed);
    return until(changes, () => backpressure.hasRoom || this.#turnsAway);
  }

  #take(record: unknown, piece: Piece | undefined, turnsAway: boolean, isFinal = false): Wait {
    const { batcher, pool } = this.#intake;
    const owner = this.#owner;
    let appended = false;
    try {
      if (turnsAway) this.#handBack(batcher.turnAway(this.#codec, record));
      else {appended = batcher.append(
          this.#codec,
          record,
          owner,
          piece === undefined ? 0 : piece.lineNumber,
        );}
    } catch (error) {
      if (error instanceof TentativeRefusal) {
        if (!isFinal) return this.#takeLater(record, piece);
        if (!pool.isOutage && !turnsAway) error.confirm();
      }
      return this.#refuse(piece, error);
    }
    this.#step();
    if (!batcher.closeIfFull() && appended && owner.afterRecord !== undefined) {
      owner.afterRecord(piece ? undefined : record);
    }
    return undefined;
  }

  /** Tries a record again once the server has answered for all before it, or is known to be down. */
  async #takeLater(record: unknown, piece: Piece | undefined): Promise<void> {
    const { backpressure, batcher, oldest, pool } = this.#intake;
    batcher.close("manual");
    const { seq } = batcher;
    await until(
      anyOf(backpressure.changed, pool.changed, this.#owner.changed),
      () => this.#turnsAway || (backpressure.hasRoom && (oldest() >= seq || pool.isOutage)),
    );
    // The sink may have begun to close since the wait ended.
    while (!this.#turnsAway && !backpressure.hasRoom) await this.#waitForRoom();
    await this.#take(record, piece, this.#turnsAway, true);
  }

  /** Moves past a record, so that a checkpoint may move past it too. */
  #step(): void {
    this.taken++;
    if (this.#cursor === undefined) this.#index++;
    else this.offset = this.#cursor.offset ?? this.offset;
  }

  #handBack(text: string | undefined): void {
    if (text !== undefined) {
      this.#owner.undelivered(() => [text], this.#intake.status.failure?.cause);
    }
  }

  async #refuse(piece: Piece | undefined, error: unknown): Promise<void> {
    const { ledger, preparer, status } = this.#intake;
    const rejection = rejectionOf(this.#codec, error, this.#items[this.#index], piece);
    // A codec that was never prepared fails through no fault of the record.
    ledger.receive(preparer.isReady ? "rejected" : "undelivered");
    if (!preparer.isReady) this.#handBack(rejection.line);
    // If nobody takes it, the sink ends, and its position must stay before this record.
    else if (!await this.#owner.reject(rejection)) {
      await until(status.changed, () => status.phase === "stopped");
    }
    this.#refusedIndex = this.#index;
    this.#step();
  }
}

const NO_ITEMS: readonly unknown[] = [];
