/**
 * A checkpoint store in a Durable Object.
 *
 * @module
 */

import { sameBytes } from "../base/bytes.ts";
import type { KvStore } from "../checkpoint/kv_store.ts";

/** The part of a Durable Object's `ctx.storage` that the store uses. */
export interface ObjectStorage {
  /** Reads a value. */
  get(key: string): Promise<unknown>;
  /** Writes a value. */
  put(key: string, value: unknown): Promise<void>;
  /** Removes a value. */
  delete(key: string): Promise<unknown>;
  /** Reads a page of values. */
  list(
    options: { prefix: string; limit: number; startAfter?: string },
  ): Promise<Map<string, unknown>>;
  /** Resolves when the disk has every write. */
  sync(): Promise<void>;
}

const PREFIX = "opengemini-sink/";
/** A page holds its values too, so it must be short. */
const PAGE = 32;

/** The latest compare-and-set on each storage. They run one at a time. */
const swaps = new WeakMap<ObjectStorage, Promise<unknown>>();

/**
 * A store in `storage`, KV-backed or SQLite-backed, under the prefix
 * `opengemini-sink/`.
 *
 * @throws {TypeError} If `storage` is not a Durable Object's storage.
 *
 * @example
 * ```ts
 * import { openGeminiSink } from "opengemini-sink";
 * import { durableObjectStore, type ObjectStorage } from "opengemini-sink/stores/durable-object";
 *
 * function sinkOf(ctx: { storage: ObjectStorage }) {
 *   const checkpoint = { store: durableObjectStore(ctx.storage), id: "plant" };
 *   return openGeminiSink({ database: "plant", checkpoint });
 * }
 * ```
 */
export function durableObjectStore(storage: ObjectStorage): KvStore {
  if (typeof storage?.put !== "function") {
    throw new TypeError("durableObjectStore needs a Durable Object's `ctx.storage`");
  }
  const get = (key: string): Promise<Uint8Array | undefined> =>
    storage.get(PREFIX + key) as Promise<Uint8Array | undefined>;
  async function set(key: string, value: Uint8Array): Promise<void> {
    // A view would be stored with its whole buffer.
    await storage.put(PREFIX + key, new Uint8Array(value));
    await storage.sync();
  }
  return {
    // A KV-backed value holds 128 KiB, with its serialization.
    maxValueBytes: 128 * 1024 - 64,
    blockBytes: 256,
    get,
    set,
    async delete(key) {
      await storage.delete(PREFIX + key);
    },
    async list(prefix) {
      const keys: string[] = [];
      const options = { prefix: PREFIX + prefix, limit: PAGE };
      for (let page = await storage.list(options); page.size > 0;) {
        keys.push(...page.keys());
        page = await storage.list({ ...options, startAfter: keys.at(-1)! });
      }
      return keys.map((key) => key.slice(PREFIX.length));
    },
    compareAndSet(key, expected, value) {
      const swap = async (): Promise<boolean> => {
        const same = sameBytes(await get(key), expected);
        if (same) await set(key, value);
        return same;
      };
      const result = (swaps.get(storage) ?? Promise.resolve()).then(swap, swap);
      swaps.set(storage, result);
      return result;
    },
  };
}
