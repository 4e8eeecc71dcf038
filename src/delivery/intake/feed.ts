import { anyOf, type Changes, until } from "../../base/async/notifier.ts";
import type { Codec, Cursor, Piece, Rejection } from "../../base/codec.ts";
import { messageOf } from "../../base/messages.ts";
import { TentativeRefusal } from "../../base/refusal.ts";
import { type Status } from "../context.ts";
import type { Submitter } from "../queue/job.ts";
import type { Ledger } from "../queue/ledger.ts";
import type { Transport } from "../transport/transport.ts";
import type { Preparer } from "../transport/preparer.ts";
import type { Backpressure } from "./backpressure.ts";
import type { Batcher } from "./batcher.ts";

type Wait = Promise<unknown> | undefined;

/** What every way into the sink works with. */
export interface Intake {
  readonly status: Status;
  readonly batcher: Batcher;
  readonly ledger: Ledger;
  readonly backpressure: Backpressure;
  readonly preparer: Preparer;
  readonly pool: Pick<Transport, "isOutage" | "blocker" | "changes">;
  /** The `seq` of the oldest record that is pending or held. */
  readonly oldest: () => number;
  /** Fires when there may be room, when `oldest` moves, and when the phase changes. */
  readonly changes: Changes;
}

/** The submitter of a feed's records. */
export interface FeedOwner extends Submitter {
  /** Fires when it withdraws. */
  readonly changes?: Changes;
  /** Is called after each record that is in the open batch, unless the batch closed with it. */
  readonly afterRecord?: ((record: unknown) => void) | undefined;
  /** Is called at the end of each chunk, before the caller can change the chunk. */
  readonly afterChunk?: (() => void) | undefined;
  /** Is called when a line is kept back. The next `write`, even of an empty array, takes that line. */
  readonly onKeptBack?: () => void;
}

/** Moves one submitter's chunks into the open batch. */
export interface Feed {
  /** How many records it has dealt with. */
  readonly taken: number;
  /** In a stream of bytes, the offset after the latest line. */
  readonly offset: number | undefined;
  /** The latest item that it has finished, for as long as it has the chunk. */
  latest(): [item: unknown, wasRefused: boolean] | undefined;
  /** Takes a record or an array. It returns a promise only if it has to wait. */
  write(chunk: unknown): Promise<void> | undefined;
  /** Takes what the codec has kept back, such as a last line without a newline. */
  finish(): Promise<void> | undefined;
}

const NO_ITEMS: readonly unknown[] = [];

/** A feed waits when there is no room, except that of `add`, which turns the record away. */
export function createFeed(
  { status, batcher, ledger, backpressure, preparer, pool, oldest, changes }: Intake,
  owner: FeedOwner,
  codec: Codec,
): Feed {
  const { way, afterRecord, afterChunk } = owner;
  const single: unknown[] = [undefined];
  let items = NO_ITEMS;
  let index = 0;
  let refusedIndex = -1;
  let cursor: Cursor | undefined;
  /** The chunk's last line, while it waits for the next chunk to show whether it was cut. */
  let keptBack: Piece | undefined;
  /** The chunk that is waiting, which any later one has to follow. */
  let busy: Promise<void> | undefined;

  const hasRoom = (): boolean =>
    !backpressure.isFull && !status.isClosing && preparer.isReady && !owner.withdrawal &&
    (way === "add" || !backpressure.mustYield);
  /** Waiting would not help. Records are still encoded, to be handed back. */
  const givesUp = (): unknown =>
    way === "add" || owner.withdrawal || (way === "stream" ? status.isStopped : status.isClosing);
  const waitFor = (holds: () => unknown): Wait =>
    until(
      anyOf(changes, pool.changes, owner.changes ?? anyOf()),
      () => Boolean(givesUp() || (hasRoom() && holds())),
    );

  function advance(): Wait {
    while (index < items.length || cursor !== undefined) {
      const fits = hasRoom();
      if (!fits) {
        if (!givesUp()) return waitForRoom();
        // An endpoint's client still has its records, so only the failure is reported.
        if (way === "request") return void handBack();
      }
      let wait: Wait;
      if (cursor === undefined) {
        const item = items[index];
        cursor = codec.split?.(item);
        if (cursor === undefined) wait = take(item, undefined, fits);
      } else {
        const piece: Piece | undefined = keptBack ?? cursor.next();
        const mayBeCut = piece?.isUnended && codec.mayBeCut?.(piece, items[index + 1]);
        keptBack = mayBeCut && !keptBack && fits && index === items.length - 1 ? piece : undefined;
        if (keptBack) break;
        if (piece !== undefined) wait = take(piece, piece, fits);
        else {
          feed.offset = cursor.offset ?? feed.offset;
          cursor = undefined;
          step();
        }
      }
      if (wait !== undefined) return wait;
    }
    afterChunk?.();
    // The item of a line that is kept back is not finished, so no position passes it.
    items = keptBack ? [items[index]] : NO_ITEMS;
    index = 0;
    if (keptBack) owner.onKeptBack!();
    return undefined;
  }

  function waitForRoom(): Wait {
    preparer.start?.();
    // With nothing else pending, only the open batch can free any room.
    if (backpressure.isFull && oldest() === batcher.seq) batcher.close("bytes");
    return waitFor(() => true);
  }

  function take(record: unknown, piece: Piece | undefined, fits: boolean, hasWaited = false): Wait {
    let appended = false;
    try {
      if (fits) {
        appended = batcher.append(codec, record, owner, piece === undefined ? 0 : piece.lineNumber);
      } else {
        const text = batcher.turnAway(codec, record);
        if (text !== undefined) handBack(text);
      }
    } catch (error) {
      if (error instanceof TentativeRefusal && !givesUp()) {
        if (!hasWaited) return takeLater(record, piece);
        if (!pool.isOutage) error.confirm();
      }
      return refuse(piece, error);
    }
    step();
    if (!batcher.closeIfFull() && appended) afterRecord?.(piece ? undefined : record);
    return undefined;
  }

  /** Tries a record again once the server has answered for all before it, or is known to be down. */
  async function takeLater(record: unknown, piece: Piece | undefined): Promise<void> {
    batcher.close("manual");
    const { seq } = batcher;
    do await waitFor(() => oldest() >= seq || pool.isOutage); while (!hasRoom() && !givesUp());
    await take(record, piece, hasRoom(), true);
  }

  /** Moves past a record, so that a checkpoint may move past it too. */
  function step(): void {
    feed.taken++;
    if (cursor === undefined) index++;
    else feed.offset = cursor.offset ?? feed.offset;
  }

  function handBack(...texts: string[]): void {
    owner.undelivered(() => texts, status.failure?.cause);
  }

  function refuse(piece: Piece | undefined, error: unknown): Wait {
    const item = items[index];
    const rejection: Rejection = { reason: messageOf(error), line: codec.describe(piece ?? item) };
    if (piece) rejection.lineNumber = piece.lineNumber;
    if (!piece || typeof item === "string") rejection.record = item;
    const moveOn = (): undefined => void (refusedIndex = index, step());
    // A codec that was never prepared fails through no fault of the record.
    ledger.receive(preparer.isReady ? "rejected" : "undelivered");
    const reported = preparer.isReady ? owner.reject(rejection) : void handBack(rejection.line);
    // If nobody takes it, the sink ends, and its position must stay before this record.
    return reported?.then((wasTaken) => until(status.changes, () => wasTaken || status.isStopped))
      .then(moveOn) ?? moveOn();
  }

  async function resume(wait: Wait): Promise<void> {
    try {
      for (; wait; wait = advance()) await wait;
    } finally {
      busy = undefined;
    }
  }

  const feed: { -readonly [K in keyof Feed]: Feed[K] } = {
    taken: 0,
    offset: undefined,
    latest: () =>
      index > 0 && index <= items.length
        ? [items[index - 1], index - 1 === refusedIndex]
        : undefined,
    write(chunk) {
      if (busy) return busy.then(() => feed.write(chunk));
      if (keptBack) items = items.concat(chunk);
      else if (Array.isArray(chunk)) items = chunk;
      else (items = single, single[0] = chunk);
      refusedIndex = -1;
      const wait = advance();
      return wait && (busy = resume(wait));
    },
    async finish() {
      await feed.write(NO_ITEMS);
      cursor = codec.finish?.();
      return feed.write(NO_ITEMS);
    },
  };
  return feed;
}
