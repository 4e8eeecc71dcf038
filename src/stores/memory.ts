import { sameBytes } from "../base/bytes.ts";
import type { KvStore } from "../checkpoint/kv_store.ts";

/**
 * A store in this process's memory, for tests. It outlives a sink, and not the
 * process.
 *
 * @example
 * ```ts
 * import { memoryStore, openGeminiSink } from "opengemini-sink";
 *
 * const checkpoint = { store: memoryStore(), id: "test" };
 * const sink = openGeminiSink({ database: "plant", checkpoint });
 * console.log(await sink.restore());
 * ```
 */
export function memoryStore(): KvStore {
  const values = new Map<string, Uint8Array>();
  const set = (key: string, value: Uint8Array): void => {
    values.set(key, new Uint8Array(value));
  };
  return {
    get: (key) => Promise.resolve(values.get(key)?.slice()),
    set: (key, value) => Promise.resolve(set(key, value)),
    delete(key) {
      values.delete(key);
      return Promise.resolve();
    },
    list: (prefix) => Promise.resolve([...values.keys()].filter((k) => k.startsWith(prefix))),
    compareAndSet(key, expected, value) {
      const same = sameBytes(values.get(key), expected);
      if (same) set(key, value);
      return Promise.resolve(same);
    },
  };
}
