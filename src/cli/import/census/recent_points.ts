/** At least this many points are remembered. */
const WINDOW = 1 << 18;
const SLOTS = WINDOW * 2;
/** A slot has the two halves of a hash, and a value. Its first number is 0 while it is free. */
const WIDTH = 3;

/** Keeps a number for each of the latest points, by a hash of 64 bits. A `Map` would be far slower. */
export class RecentPoints {
  /** Two open-addressed tables. When the newer is half full, it replaces the older. */
  #newer = new Int32Array(SLOTS * WIDTH);
  #older = new Int32Array(SLOTS * WIDTH);
  #count = 0;

  /** Gives a point its `value`, and returns the one that it had, if it is known. */
  put(lowHalf: number, high: number, value: number): number | undefined {
    const low = lowHalf | 1;
    const newer = this.#newer;
    const slot = find(newer, low, high);
    const isNew = newer[slot] === 0;
    const earlier = isNew ? valueIn(this.#older, low, high) : newer[slot + 2];
    newer[slot] = low;
    newer[slot + 1] = high;
    newer[slot + 2] = value;
    if (isNew) this.#count++;
    if (this.#count === WINDOW) this.#forgetOlder();
    return earlier;
  }

  #forgetOlder(): void {
    const emptied = this.#older.fill(0);
    this.#older = this.#newer;
    this.#newer = emptied;
    this.#count = 0;
  }
}

function valueIn(table: Int32Array, low: number, high: number): number | undefined {
  const slot = find(table, low, high);
  return table[slot] === 0 ? undefined : table[slot + 2];
}

/** The index in `table` of the hash, or of the free slot for it. */
function find(table: Int32Array, low: number, high: number): number {
  for (let slot = high ^ low >>> 13;; slot++) {
    const at = (slot & SLOTS - 1) * WIDTH;
    if (table[at] === 0 || (table[at] === low && table[at + 1] === high)) return at;
  }
}
