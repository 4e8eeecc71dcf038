import { MAX_LINE_BYTES } from "../../line_protocol/grammar.ts";
import { type Line, LineSplitter } from "../../line_protocol/reading/splitter.ts";

/** A line is compared with at least this many before it. */
const WINDOW = 1 << 18;
const SLOTS = WINDOW * 2;

/** Watches the lines of an import go by, for its summary. */
export class Census {
  /** Lines that have the series and time of a recent one. Their tags must be in the same order. */
  overwritten = 0;
  /** The latest time of any line, in the lines' own unit, if any has a time. */
  latestTime: number | undefined;
  #splitter = new LineSplitter(MAX_LINE_BYTES, 0);
  #length = 0;
  #salt = 0;
  /** Two open-addressed tables of 64-bit hashes. When the newer is half full, it replaces the older. */
  #newer = new Int32Array(SLOTS * 2);
  #older = new Int32Array(SLOTS * 2);
  #count = 0;

  /** Starts a new stream of bytes. Its lines are compared only with those of the same `target`. */
  begin(target: string): void {
    this.#splitter = new LineSplitter(MAX_LINE_BYTES, 0);
    this.#length = 0;
    this.#salt = [...target].reduce((hash, c) => Math.imul(hash, 31) + c.codePointAt(0)! | 0, 0);
  }

  /** Whether the bytes so far end between two lines. */
  get isBetweenLines(): boolean {
    return this.#splitter.offset === this.#length;
  }

  /** Reads `bytes`. With `counts` off, it only follows where their lines end. */
  push(bytes: Uint8Array, counts: boolean, isLast = false): void {
    this.#length += bytes.length;
    this.#splitter.push(bytes, isLast);
    for (let line; (line = this.#splitter.next());) if (counts && !line.fault) this.#note(line);
  }

  #note({ bytes, start, end }: Line): void {
    let [low, high] = [this.#salt, 0x811c9dc5 | 0];
    let [time, scale, at] = [0, 1, end - 1];
    for (let byte; (byte = bytes[at]) >= 0x30 && byte <= 0x39; at--, scale *= 10) {
      time += (byte - 0x30) * scale;
      low = Math.imul(low ^ byte, 0x01000193);
      high = Math.imul(high ^ byte, 0x5bd1e995) ^ high >>> 15;
    }
    // A line without a time gets one of its own.
    if (bytes[at] !== 0x20) return;
    this.latestTime = Math.max(this.latestTime ?? 0, time);
    for (
      let i = start, byte;
      i < at && ((byte = bytes[i]) !== 0x20 || bytes[i - 1] === 0x5c);
      i++
    ) {
      low = Math.imul(low ^ byte, 0x01000193);
      high = Math.imul(high ^ byte, 0x5bd1e995) ^ high >>> 15;
    }
    this.#add(low | 1, high);
  }

  #add(low: number, high: number): void {
    const slot = find(this.#newer, low, high);
    if (this.#newer[slot] !== 0) return void this.overwritten++;
    if (this.#older[find(this.#older, low, high)] !== 0) this.overwritten++;
    this.#newer[slot] = low;
    this.#newer[slot + 1] = high;
    if (++this.#count < WINDOW) return;
    [this.#newer, this.#older] = [this.#older.fill(0), this.#newer];
    this.#count = 0;
  }
}

/** The index in `table` of the hash, or of the free slot for it. */
function find(table: Int32Array, low: number, high: number): number {
  let slot = (high ^ low >>> 13) & SLOTS - 1;
  while (table[slot * 2] !== 0 && (table[slot * 2] !== low || table[slot * 2 + 1] !== high)) {
    slot = slot + 1 & SLOTS - 1;
  }
  return slot * 2;
}
