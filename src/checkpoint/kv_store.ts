/**
 * Where checkpoints are kept. A write that has resolved must be durable, and
 * seen by every later read. Keys are ASCII, and under 1,000 characters.
 *
 * @example
 * ```ts
 * import { type KvStore, memoryStore } from "opengemini-sink";
 *
 * const store: KvStore = memoryStore();
 * await store.set("a/1", new Uint8Array([1]));
 * console.log(await store.list("a/"));
 * ```
 */
export interface KvStore {
  /** The value, or `undefined` if there is none. */
  get(key: string): Promise<Uint8Array | undefined>;
  /** Stores the value whole, or not at all. */
  set(key: string, value: Uint8Array): Promise<void>;
  /** Removes the key, if it is there. */
  delete(key: string): Promise<void>;
  /** Every key that starts with `prefix`, in any order. */
  list(prefix: string): Promise<string[]>;
  /**
   * In one step, stores `value` if the key holds `expected`, where `undefined`
   * means nothing. It tells whether it did.
   */
  compareAndSet(
    key: string,
    expected: Uint8Array | undefined,
    value: Uint8Array,
  ): Promise<boolean>;
  /** The longest value that it takes, if it has a limit. Batches are cut to it. */
  readonly maxValueBytes?: number | undefined;
  /**
   * The most room that a value takes besides its own bytes, such as a block of a file system. With
   * it, `maxStoredBytes` counts this and the format's own bytes too.
   */
  readonly blockBytes?: number | undefined;
}
