/**
 * A checkpoint store on Deno KV.
 *
 * @module
 */

import { sameBytes } from "../base/bytes.ts";
import type { KvStore } from "../checkpoint/kv_store.ts";

/** The part of `Deno.Kv` that the store uses. */
export interface DenoKv {
  /** Reads an entry. */
  get(key: string[]): Promise<{ value: unknown; versionstamp: string | null }>;
  /** Writes an entry. */
  set(key: string[], value: unknown): Promise<unknown>;
  /** Removes an entry. */
  delete(key: string[]): Promise<void>;
  /** Reads a range of entries. */
  list(
    selector: { start: string[]; end: string[] },
    options: { batchSize: number },
  ): AsyncIterable<{ key: readonly unknown[] }>;
  /** Starts a checked commit. */
  atomic(): {
    check(check: { key: string[]; versionstamp: string | null }): {
      set(key: string[], value: unknown): { commit(): Promise<{ ok: boolean }> };
    };
  };
}

const keyOf = (key: string): string[] => ["opengemini-sink", key];

/**
 * A store in `kv`, under the prefix `["opengemini-sink"]`.
 *
 * @throws {TypeError} If `kv` is not an open database.
 *
 * @example
 * ```ts
 * import { openGeminiSink } from "opengemini-sink";
 * import { denoKvStore } from "opengemini-sink/stores/deno-kv";
 *
 * const store = denoKvStore(await Deno.openKv());
 * const sink = openGeminiSink({ database: "plant", checkpoint: { store, id: "plant-1" } });
 * ```
 */
export function denoKvStore(kv: DenoKv): KvStore {
  if (typeof kv?.atomic !== "function") {
    throw new TypeError("denoKvStore needs an open database: give it `await Deno.openKv()`");
  }
  return {
    maxValueBytes: 65_536,
    blockBytes: 256,
    get: async (key) => (await kv.get(keyOf(key))).value as Uint8Array | null ?? undefined,
    async set(key, value) {
      await kv.set(keyOf(key), value);
    },
    delete: (key) => kv.delete(keyOf(key)),
    async list(prefix) {
      const keys: string[] = [];
      const range = { start: keyOf(prefix), end: keyOf(`${prefix}\u{10ffff}`) };
      for await (const { key } of kv.list(range, { batchSize: 50 })) keys.push(key[1] as string);
      return keys;
    },
    async compareAndSet(name, expected, value) {
      const key = keyOf(name);
      for (;;) {
        const { value: found, versionstamp } = await kv.get(key);
        if (!sameBytes(found as Uint8Array | null ?? undefined, expected)) return false;
        const { ok } = await kv.atomic().check({ key, versionstamp }).set(key, value).commit();
        if (ok) return true;
      }
    },
  };
}
