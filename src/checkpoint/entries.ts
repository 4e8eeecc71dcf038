import { type Batch, type Size, sizeOf } from "../base/batch.ts";
import { concat } from "../base/bytes.ts";
import { messageOf } from "../base/messages.ts";
import { CheckpointError } from "./error.ts";
import { decodeEntry, encodeEntry, entryLength, frame, FRAME_BYTES, unframe } from "./format.ts";
import type { KvStore } from "./kv_store.ts";

/** The size of a chunk in a store that states no limit. */
const DEFAULT_VALUE_BYTES = 8_388_608;

/** Which checkpoint is meant. */
export interface CheckpointPlace {
  readonly store: KvStore;
  readonly id: string;
}

/** Makes a call of the store, and may cut the wait for it short. */
export type RunCall = <T>(call: () => Promise<T>) => Promise<T>;

/** An entry as it lies in the store: its batches, and how many values they take. */
export interface StoredEntry {
  readonly batches: readonly Batch[];
  readonly chunks: number;
}

/**
 * The entries of one checkpoint. Each has a name, and is cut into as many chunks as the store needs.
 * The first chunk is written last and deleted first, so an entry that has it is whole.
 */
export class Entries {
  readonly #place: CheckpointPlace;
  readonly #run: RunCall;
  readonly #prefix: string;

  constructor(place: CheckpointPlace, run: RunCall) {
    this.#place = place;
    this.#run = run;
    this.#prefix = `${encodeURIComponent(place.id)}/entry/`;
  }

  /** The most bytes of an entry that one value holds. */
  get chunkBytes(): number {
    return (this.#place.store.maxValueBytes ?? DEFAULT_VALUE_BYTES) - FRAME_BYTES;
  }

  /** The room that `count` entries of this total size take. A store with blocks rounds each one up. */
  costOf({ records, bytes }: Size, count = 1): number {
    const { blockBytes } = this.#place.store;
    return bytes + (blockBytes ? records * 4 + count * blockBytes : 0);
  }

  /** The entry's name and the number of every chunk that the store has. */
  async list(): Promise<{ name: string; chunk: number }[]> {
    const keys = await this.use((store) => store.list(this.#prefix));
    return keys.map((key) => {
      const cut = key.lastIndexOf("-");
      return { name: key.slice(this.#prefix.length, cut), chunk: Number(key.slice(cut + 1)) };
    });
  }

  /** Reads an entry. If a chunk is absent, it gives the key of that chunk instead. */
  async read(name: string): Promise<StoredEntry | { missingKey: string }> {
    const chunks: Uint8Array[] = [];
    for (let bytes = 0; bytes === 0 || bytes < entryLength(chunks[0]);) {
      const key = this.keyOf(name, chunks.length);
      const value = await this.use((store) => store.get(key));
      if (!value) return { missingKey: key };
      chunks.push(unframe(key, value));
      bytes += value.length - FRAME_BYTES;
    }
    return { batches: decodeEntry(concat(chunks)), chunks: chunks.length };
  }

  /** Writes an entry, and gives its size. */
  async write(name: string, batches: readonly Batch[]): Promise<Size & { chunks: number }> {
    const entry = encodeEntry(batches);
    const step = this.chunkBytes;
    const chunks = Math.ceil(entry.length / step);
    for (let chunk = chunks - 1; chunk >= 0; chunk--) {
      const key = this.keyOf(name, chunk);
      const value = frame(key, entry.subarray(chunk * step, (chunk + 1) * step));
      await this.use((store) => store.set(key, value));
    }
    return { chunks, ...sizeOf(batches) };
  }

  async delete(name: string, chunks: number): Promise<void> {
    for (let chunk = 0; chunk < chunks; chunk++) await this.deleteChunk(name, chunk);
  }

  deleteChunk(name: string, chunk: number): Promise<void> {
    return this.use((store) => store.delete(this.keyOf(name, chunk)));
  }

  keyOf(name: string, chunk: number): string {
    return `${this.#prefix}${name}-${chunk}`;
  }

  /** Makes any call of the store, and words its failure. */
  async use<T>(call: (store: KvStore) => Promise<T>): Promise<T> {
    const { store, id } = this.#place;
    try {
      return await this.#run(() => call(store));
    } catch (cause) {
      const message = `The store of checkpoint "${id}" failed: ${messageOf(cause)}`;
      throw new CheckpointError("store", message, { cause });
    }
  }
}
