/** A map of bounded size. It remembers at least its latest `window` keys, and at most twice as many. */
export class RecentMap<K, V> {
  readonly #window: number;
  #newer = new Map<K, V>();
  #older = new Map<K, V>();

  constructor(window: number) {
    this.#window = window;
  }

  get(key: K): V | undefined {
    return this.#newer.get(key) ?? this.#older.get(key);
  }

  set(key: K, value: V): void {
    if (this.#newer.size === this.#window) {
      this.#older = this.#newer;
      this.#newer = new Map();
    }
    this.#newer.set(key, value);
  }
}
