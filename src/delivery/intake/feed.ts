import type { ByteWriter } from "../../base/bytes.ts";
import type { Codec, Cursor, Piece, Rejection } from "../../base/codec.ts";
import { messageOf } from "../../base/messages.ts";
import { Refusal, TentativeRefusal } from "../../base/refusal.ts";
import type { Engine } from "../engine.ts";
import type { Owner } from "../queue/job.ts";
import type { Limits } from "../limits.ts";
import type { OpenBatch } from "../options.ts";

type Wait = Promise<unknown> | undefined;

/** How far a feed has come. */
export interface Progress {
  /** How many records it has dealt with. */
  readonly taken: number;
  /** The latest item that it has finished, while the chunk is at hand. */
  readonly item: { value: unknown; refused: boolean } | undefined;
  /** In a stream of bytes, the offset after the latest line. */
  readonly offset: number | undefined;
}

/** Takes one submitter's chunks into the open batch, as room frees up. */
export class Feed implements Progress {
  taken = 0;
  offset: number | undefined;
  /** Runs at the end of each chunk, before the caller may change it. */
  onChunkEnd: (() => void) | undefined;
  shouldFlush: ((batch: OpenBatch<never>) => boolean) | undefined;
  /** The rest of the chunk is no longer wanted. */
  cancelled = false;
  readonly #engine: Engine;
  readonly #owner: Owner;
  readonly #codec: Codec;
  readonly #out: ByteWriter;
  readonly #single: unknown[] = [undefined];
  #items: readonly unknown[] = [];
  #index = 0;
  #refusedIndex = -1;
  #cursor: Cursor | undefined;

  constructor(engine: Engine, owner: Owner, codec: Codec) {
    this.#engine = engine;
    this.#owner = owner;
    this.#codec = codec;
    this.#out = engine.batcher.out;
  }

  get item(): Progress["item"] {
    const index = this.#index - 1;
    if (index < 0 || index >= this.#items.length) return undefined;
    return { value: this.#items[index], refused: index === this.#refusedIndex };
  }

  /** Takes a record or an array. It gives a promise only if it must wait. */
  write(chunk: unknown): Promise<void> | undefined {
    if (Array.isArray(chunk)) this.#items = chunk;
    else (this.#items = this.#single as unknown[])[0] = chunk;
    this.#refusedIndex = -1;
    const wait = this.#advance();
    return wait && this.#resume(wait);
  }

  /** Takes what the codec has kept back, such as a last line with no newline. */
  finish(): Promise<void> | undefined {
    this.#cursor = this.#codec.finish?.();
    return this.write([]);
  }

  async #resume(wait: Wait): Promise<void> {
    for (; wait; wait = this.#advance()) await wait;
  }

  #advance(): Wait {
    const engine = this.#engine;
    const codec = this.#codec;
    const items = this.#items;
    while (this.#index < items.length || this.#cursor !== undefined) {
      if (this.cancelled) break;
      if (!engine.hasRoom && !engine.ended) return this.#room();
      const cursor = this.#cursor;
      let wait: Wait;
      if (cursor === undefined) {
        const item = items[this.#index];
        this.#cursor = codec.split?.(item);
        if (this.#cursor === undefined) wait = this.#take(item, undefined);
      } else {
        const piece = cursor.next();
        if (piece !== undefined) wait = this.#take(piece, piece);
        else {
          this.offset = cursor.offset ?? this.offset;
          this.#cursor = undefined;
          this.#index++;
          this.taken++;
        }
      }
      if (wait !== undefined) return wait;
    }
    this.onChunkEnd?.();
    this.#index = 0;
    this.#items = NO_ITEMS;
    return undefined;
  }

  #room(): Promise<void> {
    const engine = this.#engine;
    engine.prepare();
    // With nothing else pending, only the open batch can free any room.
    if (engine.queue.jobs.length === 0) engine.batcher.close("bytes");
    return engine.watchers.until(() => engine.hasRoom || engine.ended || this.cancelled);
  }

  #take(record: unknown, piece: Piece | undefined, doubts = true): Wait {
    const { batcher, limits, tuner, ledger, ended } = this.#engine;
    const out = this.#out;
    const start = out.length;
    let appended: boolean;
    try {
      appended = this.#codec.append(record);
      if (out.length - start > limits.maxRecordBytes) throw tooLong(out.length - start, limits);
    } catch (error) {
      out.length = start;
      if (error instanceof TentativeRefusal && doubts) return this.#takeLater(record, piece);
      if (error instanceof TentativeRefusal && !this.#engine.pool.outage) error.confirm();
      return this.#refuse(record, piece, error);
    }
    if (out.coerced) {
      ledger.noteCoerced();
      out.coerced = false;
    }
    if (!appended) ledger.receive("skipped");
    else if (ended) this.#abandonFrom(start);
    else {
      ledger.accept(out.length - start);
      const overflows = out.length > limits.maxBatchBytes;
      if (overflows) batcher.close("bytes");
      batcher.add(this.#owner, piece === undefined ? 0 : piece.lineNumber);
    }
    this.#step();
    if (batcher.count >= tuner.setting.batchSize) batcher.close("size");
    else if (this.shouldFlush !== undefined && appended && !ended) {
      this.#ask(piece ? undefined : record);
    }
    return undefined;
  }

  /** Tries a record again once the server has judged all before it, or is known to be down. */
  async #takeLater(record: unknown, piece: Piece | undefined): Promise<void> {
    const engine = this.#engine;
    this.#out.coerced = false;
    engine.batcher.close("manual");
    const { seq } = engine.batcher;
    await engine.watchers.until(() =>
      engine.ended || this.cancelled ||
      (engine.hasRoom && (engine.oldest >= seq || engine.pool.outage))
    );
    if (!this.cancelled) await this.#take(record, piece, false);
  }

  /** Moves past a record, so that a checkpoint may too. */
  #step(): void {
    this.taken++;
    if (this.#cursor === undefined) this.#index++;
    else this.offset = this.#cursor.offset ?? this.offset;
  }

  #ask(record: unknown): void {
    const { batcher, clock } = this.#engine;
    const ageMs = clock.now() - batcher.openedAt;
    const size = { points: batcher.count, bytes: this.#out.length };
    try {
      if (this.shouldFlush!({ ...size, ageMs, record: record as never })) {
        batcher.close("manual");
      }
    } catch (error) {
      this.#engine.stop(error, true);
    }
  }

  /** Takes the record from `start` out of the batch, and hands it back. */
  #abandonFrom(start: number): void {
    const { destination } = this.#engine;
    const out = this.#out;
    this.#abandon(
      destination.textOf(out.data.subarray(start, out.length), destination.layout ?? ""),
    );
    out.length = start;
  }

  #abandon(text: string): void {
    this.#engine.ledger.receive("undelivered");
    this.#owner.undelivered(text, this.#engine.failure?.cause);
  }

  async #refuse(record: unknown, piece: Piece | undefined, error: unknown): Promise<void> {
    const engine = this.#engine;
    const line = this.#codec.describe(record);
    this.#out.coerced = false;
    // A codec that was never prepared fails through no fault of the record.
    if (!engine.ready && engine.destination.prepare) this.#abandon(line);
    else {
      const rejection: Rejection = piece
        ? { reason: messageOf(error), line, lineNumber: piece.lineNumber }
        : { reason: messageOf(error), line, record };
      const item = this.#items[this.#index];
      if (typeof item === "string") rejection.record = item;
      engine.ledger.receive("rejected");
      // If nobody took it, the engine ends with its position before it.
      if (!await this.#owner.reject(rejection)) {
        await engine.watchers.until(() => engine.ended);
      }
    }
    this.#refusedIndex = this.#index;
    this.#step();
  }
}

function tooLong(bytes: number, { maxRecordBytes }: Limits): Refusal {
  return new Refusal(`it is ${bytes} bytes, and "maxRecordBytes" is ${maxRecordBytes}`);
}

const NO_ITEMS: readonly unknown[] = [];
