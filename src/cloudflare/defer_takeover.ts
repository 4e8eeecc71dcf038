import { sameBytes } from "../base/bytes.ts";
import type { KvStore } from "../checkpoint/kv_store.ts";

/**
 * `store`, with the first compare-and-set of an existing value kept in memory until the next one.
 *
 * A sink begins by rewriting the manifest, to fence off an earlier writer. A Durable Object that has
 * just woken has none, since Cloudflare runs one instance at a time. And an idle object is evicted,
 * so that write would be billed for nearly every request.
 */
export function deferTakeover(store: KvStore): KvStore {
  let isFirst = true;
  let deferred: { key: string; stored: Uint8Array; value: Uint8Array } | undefined;
  return {
    ...store,
    get: (key) => key === deferred?.key ? Promise.resolve(deferred.value) : store.get(key),
    async compareAndSet(key, expected, value) {
      const defers = isFirst && expected;
      isFirst = false;
      if (defers) {
        deferred = { key, stored: expected, value };
        return true;
      }
      if (key !== deferred?.key) return await store.compareAndSet(key, expected, value);
      if (!sameBytes(expected, deferred.value)) return false;
      const isDone = await store.compareAndSet(key, deferred.stored, value);
      deferred = undefined;
      return isDone;
    },
  };
}
