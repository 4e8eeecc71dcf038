import { batchOf } from "../base/batch.ts";
import { toBytes, toText } from "../base/bytes.ts";
import type { Rejection } from "../base/codec.ts";
import type { Entries } from "./entries.ts";
import { damaged } from "./format.ts";

/** It stands in the place of the epoch in an entry's name. Then come the entry's bytes, and a random part. */
const PREFIX = "r-";
/** What an entry needs besides the JSON of its records. */
const HEADER_BYTES = 64;

/** An entry of refused records that has been read. */
export interface RefusedEntry {
  readonly name: string;
  readonly chunks: number;
  readonly rejections: readonly Rejection[];
}

/** What came of keeping some records. */
export interface Kept {
  /** The entries that were written. */
  readonly names: string[];
  /** The records that the store did not take, and its error. */
  readonly unkept: Rejection[];
  readonly error?: unknown;
}

/**
 * The entries of held records that the server has refused, and that nobody has taken yet. No manifest
 * lists them, and none is ever sent.
 */
export class RefusedEntries {
  readonly #entries: Entries;
  readonly #names = new Set<string>();

  constructor(entries: Entries) {
    this.#entries = entries;
  }

  get names(): ReadonlySet<string> {
    return this.#names;
  }

  /** Notes those among the store's `chunks` that begin an entry of refused records. */
  find(chunks: readonly { name: string; chunk: number }[]): void {
    for (const { name, chunk } of chunks) {
      if (name.startsWith(PREFIX) && chunk === 0) this.#names.add(name);
    }
  }

  /** The room that the entries take. */
  usedBytes(): number {
    let bytes = 0;
    for (const name of this.#names) bytes += parseInt(name.slice(PREFIX.length));
    return this.#entries.costOf({ records: this.#names.size, bytes }, this.#names.size);
  }

  /** Writes entries of `rejections`, until the store fails. */
  async keep(rejections: readonly Rejection[]): Promise<Kept> {
    const groups = this.#group(rejections);
    const names: string[] = [];
    try {
      for (const group of groups) names.push(await this.#write(group));
      return { names, unkept: [] };
    } catch (error) {
      return { names, unkept: groups.slice(names.length).flat(), error };
    }
  }

  /** Reads an entry. It gives nothing for one that a writer before this one has just handed back. */
  async read(name: string): Promise<RefusedEntry | undefined> {
    const entries = this.#entries;
    const entry = await entries.read(name);
    if ("batches" in entry) {
      const stored: Rejection[] = JSON.parse(toText(entry.batches[0].bytes));
      // Earlier releases stored no code.
      const rejections = stored.map((rejection): Rejection => ({ code: "refused", ...rejection }));
      return { name, chunks: entry.chunks, rejections };
    }
    const isBegun = await entries.use((store) => store.get(entries.keyOf(name, 0)));
    if (isBegun) throw damaged(entry.missingKey, "is missing");
    this.#names.delete(name);
    return undefined;
  }

  /** Replaces an entry by one of the records that are `left`, if there are any. */
  async reduce({ name, chunks }: RefusedEntry, left: readonly Rejection[]): Promise<void> {
    if (left.length > 0) await this.#write(left);
    await this.#entries.delete(name, chunks);
    this.#names.delete(name);
  }

  /** Groups that each fit one value, if they can, so that a crash leaves no part of an entry behind. */
  #group(rejections: readonly Rejection[]): Rejection[][] {
    const groups: Rejection[][] = [];
    let room = 0;
    for (const rejection of rejections) {
      const bytes = toBytes(JSON.stringify(rejection)).length + 1;
      if (bytes > room) {
        groups.push([]);
        room = this.#entries.chunkBytes - HEADER_BYTES;
      }
      groups.at(-1)!.push(rejection);
      room -= bytes;
    }
    return groups;
  }

  async #write(rejections: readonly Rejection[]): Promise<string> {
    const bytes = toBytes(JSON.stringify(rejections));
    const name = `${PREFIX}${bytes.length}_${crypto.randomUUID().slice(-12)}`;
    await this.#entries.write(name, [batchOf([bytes], "", "")]);
    this.#names.add(name);
    return name;
  }
}
