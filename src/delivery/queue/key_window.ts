/** How many of the latest records are remembered. It is a power of two. */
export const WINDOW = 131_072;
/** Each growth copies every key, so it takes large steps. They end at `WINDOW`. */
const FIRST_CAPACITY = 32;
const GROWTH = 8;

/**
 * The keys of the latest records, which have consecutive `seq` numbers. It is a hash table whose
 * chains run through a ring, newest first, so old records leave it at no cost. It grows with use.
 */
export class KeyWindow {
  /** For each bucket, the `seq` of its latest record, or -1. */
  #heads = new Float64Array(0);
  /** For each record, its key and then the `seq` of the record before it in its bucket. */
  #ring = new Float64Array(0);
  #mask = 0;
  #count = 0;

  /** Makes room for `count` more records, of which the first is number `seq`. */
  reserve(seq: number, count: number): void {
    const oldCount = this.#count;
    this.#count += count;
    if (this.#count <= this.#heads.length || this.#heads.length === WINDOW) return;
    const oldRing = this.#ring;
    const oldMask = this.#mask;
    let capacity = FIRST_CAPACITY;
    while (capacity < Math.min(this.#count, WINDOW)) capacity *= GROWTH;
    this.#heads = new Float64Array(capacity).fill(-1);
    this.#ring = new Float64Array(capacity * 2);
    this.#mask = capacity - 1;
    for (let old = seq - oldCount; old < seq; old++) {
      this.add(oldRing[(old & oldMask) * 2], old, Infinity);
    }
  }

  /**
   * Adds record `seq`, and returns the `seq` of the latest earlier record with its `key`, or -1. The
   * search stops at the first record before `oldest`, so it may miss one that is older still.
   */
  add(key: number, seq: number, oldest: number): number {
    const ring = this.#ring;
    const mask = this.#mask;
    const forgotten = Math.max(-1, seq - WINDOW);
    let other = this.#heads[key & mask];
    this.#heads[key & mask] = seq;
    ring[(seq & mask) * 2] = key;
    ring[(seq & mask) * 2 + 1] = other;
    while (other > forgotten) {
      const slot = (other & mask) * 2;
      if (ring[slot] === key) return other;
      if (other < oldest) break;
      other = ring[slot + 1];
    }
    return -1;
  }
}
