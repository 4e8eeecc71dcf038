import { viewOf } from "../../base/bytes.ts";
import { BACKSLASH, MAX_LINE_BYTES, SPACE, ZERO } from "../../line_protocol/grammar.ts";
import { type Line, LineSplitter } from "../../line_protocol/reading/splitter.ts";
import { indexOfByte, mixAll, SECOND_FACTOR } from "../../line_protocol/words.ts";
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
    let view: DataView | undefined;
    for (let line = splitter.next(); line; line = splitter.next()) {
      view ??= viewOf(line.bytes);
      this.lines++;
      if (!line.fault) this.#note(line, view);
    }
  }

  #note({ bytes, start, end }: Line, view: DataView): void {
    let space = end - 1;
    let time = 0;
    for (let unit = 1; space > start && bytes[space] >= ZERO && bytes[space] <= ZERO + 9; space--) {
      time += (bytes[space] - ZERO) * unit;
      unit *= 10;
    }
    // A line without a time gets one of its own.
    if (bytes[space] !== SPACE) return;
    if (this.latestTime === undefined || time > this.latestTime) this.latestTime = time;
    const seriesEnd = endOfSeries(view, start, space);
    const low = mixAll(this.#salt, view, start, seriesEnd);
    const high = mixAll(this.#salt, view, start, seriesEnd, SECOND_FACTOR);
    this.#add(
      mixAll(low, view, space, end) | 1,
      mixAll(high, view, space, end, SECOND_FACTOR),
      this.#fieldSets.of(view, seriesEnd + 1, space),
    );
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

/** In a standard line, a backslash escapes a space even if it follows another backslash. */
function endOfSeries(view: DataView, start: number, end: number): number {
  let at = indexOfByte(view, start, end, SPACE);
  while (at > start && at < end && view.getUint8(at - 1) === BACKSLASH) {
    at = indexOfByte(view, at + 1, end, SPACE);
  }
  return at;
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
