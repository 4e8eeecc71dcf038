import { MAX_LINE_BYTES } from "../../line_protocol/grammar.ts";
import { type Line, LineSplitter } from "../../line_protocol/reading/splitter.ts";
import { FieldSets } from "./field_sets.ts";

/** A line is compared with at least this many before it. */
const WINDOW = 1 << 18;
const SLOTS = WINDOW * 2;
/** A slot has the two halves of a hash, and the number of the point's set of fields. */
const WIDTH = 3;

/** Watches the lines of an import go by, for its summary. */
export class Census {
  /** Lines that have the series, the time and a field of a recent one, with their tags in the same order. */
  overwritten = 0;
  /** The lines of the current stream that it has read. */
  lines = 0;
  /** The latest time of any line, in the lines' own unit, if any has a time. */
  latestTime: number | undefined;
  #splitter = new LineSplitter(MAX_LINE_BYTES, 0);
  #length = 0;
  #salt = 0;
  /** The two halves of the hash of the latest line's series and time. */
  #low = 0;
  #high = 0;
  /** Two open-addressed tables of 64-bit hashes. When the newer is half full, it replaces the older. */
  #newer = new Int32Array(SLOTS * WIDTH);
  #older = new Int32Array(SLOTS * WIDTH);
  readonly #fieldSets = new FieldSets();
  #count = 0;

  /** Starts a new stream of bytes. Its lines are compared only with those of the same `target`. */
  begin(target: string): void {
    this.#splitter = new LineSplitter(MAX_LINE_BYTES, 0);
    this.#length = 0;
    this.lines = 0;
    this.#salt = [...target].reduce((hash, c) => Math.imul(hash, 31) + c.codePointAt(0)! | 0, 0);
  }

  /** Whether the bytes so far end between two lines. */
  get isBetweenLines(): boolean {
    return this.#splitter.offset === this.#length;
  }

  /** Reads the lines of `bytes`. */
  push(bytes: Uint8Array): void {
    this.#length += bytes.length;
    this.#noteAll(this.#splitter.push(bytes));
  }

  /** Follows where the lines of `bytes` end, and does not count them. */
  skip(bytes: Uint8Array): void {
    this.#length += bytes.length;
    this.#splitter.push(bytes);
    while (this.#splitter.next()) continue;
  }

  /** Reads the last line, if no newline ends it. */
  end(): void {
    this.#noteAll(this.#splitter.end());
  }

  #noteAll(splitter: LineSplitter): void {
    for (let line = splitter.next(); line; line = splitter.next()) {
      this.lines++;
      if (!line.fault) this.#note(line);
    }
  }

  #note({ bytes, start, end }: Line): void {
    let timeStart = end;
    while (bytes[timeStart - 1] >= 0x30 && bytes[timeStart - 1] <= 0x39) timeStart--;
    // A line without a time gets one of its own.
    if (bytes[timeStart - 1] !== 0x20) return;
    let time = 0;
    for (let at = timeStart; at < end; at++) time = time * 10 + bytes[at] - 0x30;
    this.latestTime = Math.max(this.latestTime ?? 0, time);
    let seriesEnd = start;
    while (seriesEnd < timeStart && (bytes[seriesEnd] !== 0x20 || bytes[seriesEnd - 1] === 0x5c)) {
      seriesEnd++;
    }
    this.#low = this.#salt;
    this.#high = 0x811c9dc5 | 0;
    this.#hash(bytes, start, seriesEnd);
    this.#hash(bytes, timeStart - 1, end);
    this.#add(this.#low | 1, this.#high, this.#fieldSets.of(bytes, seriesEnd + 1, timeStart - 1));
  }

  #hash(bytes: Uint8Array, start: number, end: number): void {
    for (let at = start; at < end; at++) {
      this.#low = Math.imul(this.#low ^ bytes[at], 0x01000193);
      this.#high = Math.imul(this.#high ^ bytes[at], 0x5bd1e995) ^ this.#high >>> 15;
    }
  }

  #add(low: number, high: number, fields: number): void {
    const slot = find(this.#newer, low, high);
    const isInNewer = this.#newer[slot] !== 0;
    const table = isInNewer ? this.#newer : this.#older;
    const known = isInNewer ? slot : find(table, low, high);
    const earlier = table[known] === 0 ? undefined : table[known + 2];
    if (earlier !== undefined && this.#fieldSets.haveCommonField(earlier, fields)) {
      this.overwritten++;
    }
    this.#newer[slot + 2] = this.#fieldSets.union(earlier ?? fields, fields);
    if (isInNewer) return;
    this.#newer[slot] = low;
    this.#newer[slot + 1] = high;
    this.#count++;
    if (this.#count < WINDOW) return;
    const emptied = this.#older.fill(0);
    this.#older = this.#newer;
    this.#newer = emptied;
    this.#count = 0;
  }
}

/** The index in `table` of the hash, or of the free slot for it. */
function find(table: Int32Array, low: number, high: number): number {
  let slot = (high ^ low >>> 13) & SLOTS - 1;
  while (
    table[slot * WIDTH] !== 0 && (table[slot * WIDTH] !== low || table[slot * WIDTH + 1] !== high)
  ) {
    slot = slot + 1 & SLOTS - 1;
  }
  return slot * WIDTH;
}
