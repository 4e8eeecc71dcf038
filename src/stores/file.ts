/**
 * A checkpoint store in a folder, for Deno, Bun and Node.
 *
 * @module
 */

import { show } from "../base/messages.ts";
import type { KvStore } from "../checkpoint/kv_store.ts";
import { FileStore } from "./folder.ts";
import { Reserve } from "./reserve.ts";

/**
 * A store in the folder `dir`, which it makes. Each write survives a power
 * loss, and several processes may share the folder.
 *
 * @throws {TypeError} If `dir` is not a path.
 *
 * @example
 * ```ts
 * import { openGeminiSink } from "opengemini-sink";
 * import { fileStore } from "opengemini-sink/stores/file";
 *
 * const checkpoint = { store: fileStore("./state"), id: "plant-1" };
 * const sink = openGeminiSink({ database: "plant", checkpoint });
 * ```
 */
export function fileStore(dir: string): KvStore {
  if (typeof dir !== "string" || dir === "") {
    throw new TypeError(`fileStore needs a folder's path, not ${show(dir)}`);
  }
  const store = new FileStore(dir);
  const reserve = new Reserve(`${dir}/reserve`);
  // Own, bound methods, so that a caller may wrap the store by spreading it.
  return {
    get: (key) => store.get(key),
    set: (key, value) => store.prepare().then(() => reserve.forValue(() => store.set(key, value))),
    delete: (key) => store.delete(key).then(() => reserve.freed()),
    list: (prefix) => store.list(prefix),
    compareAndSet: (key, expected, value) =>
      reserve.forSwap(() => store.compareAndSet(key, expected, value)),
    blockBytes: 4096,
  };
}
