import { attempt } from "../../base/attempt.ts";
import type { Codec, Cursor, Piece, Rejection } from "../../base/codec.ts";
import { Refusal, TentativeRefusal } from "../../base/refusal.ts";
import type { Batcher } from "./batcher.ts";
import type { Entrant, Gate } from "./gate.ts";
import { asGiven, checkItem, itemsOf } from "./items.ts";
import type { SourcePosition } from "./source_position.ts";

/** A promise if the feed has to wait, and nothing if it can go straight on. */
type Wait = Promise<unknown> | undefined;

/** The submitter of a feed's records. All that differs between the ways in is said here. */
export interface FeedOwner extends Entrant {
  /** If its caller still has the records, those that cannot get in are not even encoded. */
  readonly needsUndelivered: boolean;
  /** Hands back a record that cannot be encoded. The feed moves past it once that has resolved. */
  rejectGiven(rejection: Rejection): Wait;
  /** It is moved past each record that the feed has dealt with. */
  readonly position?: SourcePosition | undefined;
  /** Is called after each record that is in the open batch, unless the batch closed with it. */
  readonly afterRecord?: ((record: unknown) => void) | undefined;
  /** Is called at the end of each chunk, before the caller can change the chunk. */
  afterChunk?(): void;
  /** Is called when a line is kept back. The next `write`, even of an empty array, takes that line. */
  onKeptBack?(): void;
}

const NO_ITEMS: readonly unknown[] = [];

/**
 * Moves one submitter's chunks into the open batch. A chunk is an item or an array of items. An item
 * is a record, or text or bytes that the codec cuts into pieces, each of which is a record.
 */
export class Feed {
  readonly #gate: Gate;
  readonly #batcher: Batcher;
  readonly #owner: FeedOwner;
  readonly #codec: Codec;
  #items = NO_ITEMS;
  #index = 0;
  /** Gives the pieces of the current item, if it has any. */
  #cursor: Cursor | undefined;
  /** The chunk's last line, while it waits for the next chunk to show whether it was cut. */
  #keptBack: Piece | undefined;
  /** The chunk that is waiting, which any later one has to follow. */
  #waiting: Promise<void> | undefined;

  constructor(gate: Gate, owner: FeedOwner, codec: Codec) {
    this.#gate = gate;
    this.#batcher = gate.batcher;
    this.#owner = owner;
    this.#codec = codec;
  }

  /** Takes a chunk. It returns a promise only if it has to wait. */
  write(chunk: unknown): Promise<void> | undefined {
    if (this.#waiting) return this.#waiting.then(() => this.write(chunk));
    const items = itemsOf(chunk);
    this.#items = this.#keptBack ? this.#items.concat(items) : items;
    const wait = this.#advance();
    if (wait) this.#waiting = this.#resume(wait);
    return this.#waiting;
  }

  /** Takes what the codec has kept back, such as a last line without a newline. */
  async finish(): Promise<void> {
    await this.write(NO_ITEMS);
    this.#cursor = this.#codec.finish?.();
    await this.write(NO_ITEMS);
  }

  async #resume(first: Wait): Promise<void> {
    try {
      for (let wait = first; wait; wait = this.#advance()) await wait;
    } finally {
      this.#waiting = undefined;
    }
  }

  /** Takes records until the chunk ends, or until it has to wait. */
  #advance(): Wait {
    const owner = this.#owner;
    while (this.#index < this.#items.length || this.#cursor !== undefined) {
      const isAdmitted = this.#gate.admits(owner);
      if (!isAdmitted && owner.mayWait) return this.#gate.waitForRoom(owner);
      if (!isAdmitted && !owner.needsUndelivered) {
        this.#handBack([]);
        return undefined;
      }
      const wait = this.#cursor
        ? this.#nextPiece(this.#cursor, isAdmitted)
        : this.#nextItem(isAdmitted);
      if (wait !== undefined) return wait;
      if (this.#keptBack) break;
    }
    this.#endChunk();
    return undefined;
  }

  #nextItem(isAdmitted: boolean): Wait {
    const item = this.#items[this.#index];
    try {
      checkItem(item);
      this.#cursor = this.#codec.split?.(item);
    } catch (error) {
      return this.#refuseUnread(error);
    }
    return this.#cursor ? undefined : this.#take(item, undefined, isAdmitted);
  }

  #nextPiece(cursor: Cursor, isAdmitted: boolean): Wait {
    const wasKeptBack = this.#keptBack !== undefined;
    let piece: Piece | undefined;
    try {
      piece = this.#keptBack ?? cursor.next();
    } catch (error) {
      // A stream of bytes that cannot be cut has no next record to go on with.
      if (cursor.offset !== undefined) throw error;
      this.#cursor = undefined;
      return this.#refuseUnread(error);
    }
    this.#keptBack = undefined;
    if (piece === undefined) {
      this.#owner.position?.passPiece(cursor.offset);
      this.#cursor = undefined;
      this.#step("taken");
      return undefined;
    }
    const mayBeCut = piece.isUnended && this.#codec.mayBeCut?.(piece, this.#items[this.#index + 1]);
    if (mayBeCut && !wasKeptBack && isAdmitted && this.#index === this.#items.length - 1) {
      this.#keptBack = piece;
      return undefined;
    }
    return this.#take(piece, piece, isAdmitted);
  }

  #endChunk(): void {
    this.#owner.afterChunk?.();
    // The item of a line that is kept back is not finished, so no position passes it.
    this.#items = this.#keptBack ? [this.#items[this.#index]] : NO_ITEMS;
    this.#index = 0;
    if (this.#keptBack) this.#owner.onKeptBack?.();
  }

  /** Deals with one record. `piece` is the record itself, if it was cut out of an item. */
  #take(record: unknown, piece: Piece | undefined, isAdmitted: boolean): Wait {
    try {
      this.#put(record, piece, isAdmitted);
      return undefined;
    } catch (error) {
      const mayPass = TentativeRefusal.is(error) && this.#owner.mayWait;
      return mayPass ? this.#takeAfterAnswers(record, piece) : this.#refuse(piece, error);
    }
  }

  /** Tries a record again whose refusal rests on earlier records, which the server may refuse. */
  async #takeAfterAnswers(record: unknown, piece: Piece | undefined): Promise<void> {
    const gate = this.#gate;
    await gate.waitForAnswers(this.#owner);
    try {
      this.#put(record, piece, gate.admits(this.#owner));
    } catch (error) {
      const isAnswered = this.#owner.mayWait && !gate.isOutage;
      if (TentativeRefusal.is(error) && isAnswered) error.confirm();
      await this.#refuse(piece, error);
    }
  }

  /** Appends a record or turns it away, and moves past it. It throws for a bad record. */
  #put(record: unknown, piece: Piece | undefined, isAdmitted: boolean): void {
    const batcher = this.#batcher;
    const owner = this.#owner;
    if (!isAdmitted) {
      const text = batcher.turnAway(this.#codec, record);
      if (text !== undefined) this.#handBack([text]);
      return this.#step("taken");
    }
    const isAppended = batcher.append(this.#codec, record, owner, piece ? piece.lineNumber : 0);
    this.#step("taken");
    if (!batcher.closeIfFull() && isAppended) owner.afterRecord?.(piece ? undefined : record);
  }

  #refuse(piece: Piece | undefined, error: unknown): Wait {
    const item = this.#items[this.#index];
    const line = attempt(() => this.#codec.describe(piece ?? item)) ?? "";
    const rejection: Rejection = { ...Refusal.blameOf(error), line };
    if (piece) rejection.lineNumber = piece.lineNumber;
    if (!piece || typeof item === "string") rejection.record = item;
    return this.#report(rejection);
  }

  /** Hands back an item that threw before its codec could make anything of it. */
  #refuseUnread(error: unknown): Wait {
    const record = asGiven(this.#items[this.#index]);
    return this.#report({ ...Refusal.blameOf(error), line: "", record });
  }

  #report(rejection: Rejection): Wait {
    let reported: Wait;
    if (this.#gate.countUnencoded(rejection) === "rejected") {
      reported = this.#owner.rejectGiven(rejection);
    } else this.#handBack([rejection.line]);
    if (reported) return reported.then(() => this.#step("refused"));
    this.#step("refused");
    return undefined;
  }

  /** Moves past a record, so that a checkpoint may move past it too. */
  #step(outcome: "taken" | "refused"): void {
    const { position } = this.#owner;
    if (this.#cursor) return position?.passPiece(this.#cursor.offset);
    // The cursor that gives what is left at the end belongs to no item.
    if (this.#index < this.#items.length) position?.passItem(this.#items[this.#index], outcome);
    this.#index++;
  }

  #handBack(texts: string[]): void {
    this.#owner.undelivered(() => texts, this.#gate.failureCause);
  }
}
