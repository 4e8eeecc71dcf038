import type { Interrupt } from "../base/async/interrupt.ts";
import type { Rejection } from "../base/codec.ts";
import { type Batch, batchOf, type Size, sizeOf } from "../base/batch.ts";
import { concat, sameBytes, toBytes, toText } from "../base/bytes.ts";
import { messageOf } from "../base/messages.ts";
import { DEFAULT_VALUE_BYTES, FRAME_BYTES, REFUSED, TAKEOVER_TRIES } from "./constants.ts";
import { CheckpointError } from "./error.ts";
import {
  damaged,
  decodeEntry,
  encodeEntry,
  entryLength,
  frame,
  type Manifest,
  unframe,
} from "./format.ts";
import type { KvStore } from "./kv_store.ts";
import { append, type EntryId, includes, remove } from "./runs.ts";

/** What is needed to remove an entry. */
export interface Receipt extends Size {
  readonly id: EntryId;
  readonly chunks: number;
}

/** The batches of one entry. */
export interface Entry {
  readonly batches: readonly Batch[];
  readonly receipt: Receipt;
}

/** Puts `batches` in the place of `old`; either may be empty. */
export interface Change {
  readonly old: readonly Receipt[];
  readonly batches: readonly Batch[];
}

/** The id of an entry of refused records. Its `name` starts with its size in bytes. */
export function refusedId(name: string): EntryId {
  return [REFUSED, name] as never;
}

/**
 * One checkpoint in a store: a manifest, and the entries that it lists.
 *
 * Only the compare-and-set of the manifest changes what is stored. Entries are
 * written before it, under keys that no other writer uses, and deleted after
 * it, so a crash leaves at worst keys that nothing lists.
 */
export class Journal {
  /** As of the latest commit. */
  manifest: Manifest;
  /** The entries of refused records that nobody has taken. No manifest lists them, and none is sent. */
  readonly #refused = new Set<EntryId>();
  readonly #store: KvStore;
  readonly #run: Interrupt["run"];
  readonly #id: string;
  readonly #key: string;
  readonly #entryPrefix: string;
  /** The manifest's bytes in the store. */
  #stored: Uint8Array | undefined;

  /** Each call of the store goes through `run`, which may cut a wait short. */
  constructor(store: KvStore, id: string, destination: string, run: Interrupt["run"]) {
    this.#run = run;
    this.#store = store;
    this.#id = id;
    this.#key = `${encodeURIComponent(id)}/manifest`;
    this.#entryPrefix = `${encodeURIComponent(id)}/entry/`;
    this.manifest = { destination, held: [], epoch: 0, commit: 0, next: 0, records: 0, bytes: 0 };
  }

  /** Reads the checkpoint, takes it over, and deletes leftovers. */
  async open(): Promise<void> {
    for (let tries = 1; !await this.#takeOver(); tries++) {
      if (tries === TAKEOVER_TRIES) throw this.#takenOver();
    }
    for (const key of await this.#use((store) => store.list(this.#entryPrefix))) {
      const [epoch, number, chunk] = key.slice(this.#entryPrefix.length).split("-");
      const id: EntryId = [Number(epoch), Number(number)];
      if (epoch === REFUSED && chunk === "0") this.#refused.add(refusedId(number));
      // A later epoch is a rival's, which has taken over since.
      if (id[0] < this.manifest.epoch && !includes(this.manifest.held, id)) {
        await this.#use((store) => store.delete(key));
      }
    }
  }

  async #takeOver(): Promise<boolean> {
    const key = this.#key;
    const { destination } = this.manifest;
    this.#stored = await this.#use((store) => store.get(key));
    let found = this.manifest;
    if (this.#stored) found = JSON.parse(toText(unframe(key, this.#stored)));
    else if ((await this.#use((store) => store.list(this.#entryPrefix))).length > 0) {
      if (await this.#changed()) return false;
      throw damaged(key, "is missing, though batches are held");
    }
    const isEmpty = found.position === undefined && found.held.length === 0;
    if (found.destination !== destination && !isEmpty) {
      throw new CheckpointError(
        "foreign",
        `Checkpoint key "${key}" is for ${found.destination}, not for ` +
          `${destination}. Give each its own checkpoint id`,
      );
    }
    return await this.#swap({ ...found, destination, epoch: found.epoch + 1 });
  }

  /** The room that `entries` of this total size take. A store with blocks rounds each one up. */
  costOf({ records, bytes }: Size, entries = 1): number {
    const { blockBytes } = this.#store;
    return bytes + (blockBytes ? records * 4 + entries * blockBytes : 0);
  }

  /** The room that the entries take. */
  usedBytes(): number {
    let used = this.costOf(this.manifest, this.manifest.held.reduce((sum, run) => sum + run[2], 0));
    for (const [, name] of this.#refused) {
      used += this.costOf({ records: 1, bytes: parseInt(`${name}`) });
    }
    return used;
  }

  /** Throws if another writer has taken over. */
  async checkOwner(): Promise<void> {
    if (await this.#changed()) throw this.#takenOver();
  }

  /** Reads a held entry. */
  async read(id: EntryId): Promise<Entry> {
    const chunks: Uint8Array[] = [];
    for (let read = 0; read === 0 || read < entryLength(chunks[0]);) {
      const key = this.#chunkKey(id, chunks.length);
      const value = await this.#use((store) => store.get(key));
      if (!value) {
        await this.checkOwner();
        throw damaged(key, "is missing");
      }
      chunks.push(unframe(key, value));
      read += value.length - FRAME_BYTES;
    }
    const batches = decodeEntry(concat(chunks));
    return { batches, receipt: { id, chunks: chunks.length, ...sizeOf(batches) } };
  }

  /** Makes `changes` and `position` durable in one step. One runs at a time. */
  async commit(
    changes: readonly Change[],
    position: string | undefined,
  ): Promise<(Receipt | undefined)[]> {
    const next = structuredClone(this.manifest);
    next.position = position ?? next.position;
    const receipts: (Receipt | undefined)[] = [];
    for (const { old, batches } of changes) {
      const receipt = batches.length > 0
        ? await this.#write([next.epoch, next.next++], batches)
        : undefined;
      receipts.push(receipt);
      if (receipt && old.length === 0) append(next.held, receipt.id);
      for (const [i, { id, records, bytes }] of old.entries()) {
        remove(next.held, id, i === 0 ? receipt?.id : undefined);
        next.records -= records;
        next.bytes -= bytes;
      }
      next.records += receipt?.records ?? 0;
      next.bytes += receipt?.bytes ?? 0;
    }
    if (await this.#swap(next)) return receipts;
    await this.discard(receipts.filter((r) => r !== undefined)).catch(() => {
      // The next writer to open the checkpoint deletes them.
    });
    throw this.#takenOver();
  }

  /** Keeps held records that the server has refused and nobody has taken, apart from those to send. */
  async keepRefused(rejections: readonly Rejection[]): Promise<void> {
    const bytes = toBytes(JSON.stringify(rejections));
    const id = refusedId(`${bytes.length}_${crypto.randomUUID().slice(-12)}`);
    await this.#write(id, [batchOf([bytes], "", "")]);
    this.#refused.add(id);
  }

  /** Offers each of those to `take`, and deletes them once it has resolved with true. */
  async offerRefused(take: (rejection: Rejection) => Promise<boolean>): Promise<void> {
    for (const id of this.#refused) {
      const { batches, receipt } = await this.read(id);
      for (const rejection of JSON.parse(toText(batches[0].bytes))) {
        if (!await take(rejection)) return;
      }
      await this.discard([receipt]);
      this.#refused.delete(id);
    }
  }

  /** Deletes entries that no manifest lists. */
  async discard(receipts: readonly Receipt[]): Promise<void> {
    for (const { id, chunks } of receipts) {
      for (let chunk = 0; chunk < chunks; chunk++) {
        await this.#use((store) => store.delete(this.#chunkKey(id, chunk)));
      }
    }
  }

  async #write(id: EntryId, batches: readonly Batch[]): Promise<Receipt> {
    const entry = encodeEntry(batches);
    const step = (this.#store.maxValueBytes ?? DEFAULT_VALUE_BYTES) - FRAME_BYTES;
    const chunks = Math.ceil(entry.length / step);
    // The first chunk is written last and deleted first, so an entry that has it is whole.
    for (let chunk = chunks; chunk-- > 0;) {
      const key = this.#chunkKey(id, chunk);
      await this.#use((store) =>
        store.set(key, frame(key, entry.subarray(chunk * step, (chunk + 1) * step)))
      );
    }
    return { id, chunks, ...sizeOf(batches) };
  }

  async #swap(manifest: Manifest): Promise<boolean> {
    const key = this.#key;
    const next = { ...manifest, commit: manifest.commit + 1 };
    const value = frame(key, toBytes(JSON.stringify(next)));
    const done = await this.#use((store) => store.compareAndSet(key, this.#stored, value));
    if (done) [this.manifest, this.#stored] = [next, value];
    return done;
  }

  /** Whether another writer has opened the checkpoint. */
  async #changed(): Promise<boolean> {
    const value = await this.#use((store) => store.get(this.#key));
    if (!value || !this.#stored || sameBytes(value, this.#stored)) {
      return !sameBytes(value, this.#stored);
    }
    const { epoch }: Manifest = JSON.parse(toText(unframe(this.#key, value)));
    return epoch !== this.manifest.epoch;
  }

  #chunkKey([epoch, number]: EntryId, chunk: number): string {
    return `${this.#entryPrefix}${epoch}-${number}-${chunk}`;
  }

  #takenOver(): CheckpointError {
    return new CheckpointError(
      "taken-over",
      `Another writer has taken over checkpoint "${this.#id}". ` +
        "Give each writer its own checkpoint id",
    );
  }

  async #use<T>(operation: (store: KvStore) => Promise<T>): Promise<T> {
    try {
      return await this.#run(() => operation(this.#store));
    } catch (cause) {
      const message = `The store of checkpoint "${this.#id}" failed: ${messageOf(cause)}`;
      throw new CheckpointError("store", message, { cause });
    }
  }
}
