import { sameBytes } from "../../base/bytes.ts";
import type { Precision } from "../../base/time/time.ts";
import { BACKSLASH, COMMA, EQUALS, NEWLINE, QUOTE, SPACE, ZERO } from "../grammar.ts";
import type { ParsedPoint } from "../point.ts";
import type { Line } from "../reading/splitter.ts";
import {
  beforeFirst,
  endOfWords,
  FIRST_FACTOR,
  matchesIn,
  mix,
  paddedView,
  toWords,
  type Words,
} from "../words.ts";
import type { LineWriter } from "../writing/line_writer.ts";
import type { Name } from "../writing/names.ts";
import { endOfDigits, endOfScalar, endOfString, endOfTag } from "./plain_values.ts";

/** A measurement, or a key with its "=", that has passed the parser and the writer. */
interface Known {
  readonly text: string;
  readonly words: Words;
  readonly isField: boolean;
  /** The key that came after it in the latest line, which is tried first. */
  next: Known | undefined;
  /** The number of the latest line that had it, which shows a key that stands twice. */
  line: number;
}

/** A known measurement, and its keys by their hashes. */
interface Shape {
  readonly measurement: Known;
  readonly bytes: Uint8Array;
  readonly keys: Map<number, Known>;
  /** The names that `keys` has been offered. */
  readonly learned: WeakSet<Name>;
}

/** How the lines to copy are to be read and written. */
export interface CopierSettings {
  readonly precision: Precision;
  /** Each series must have one spelling, so tags must be in order. */
  readonly needsSortedTags: boolean;
}

/** The most bytes of names that are known, counting each one's upkeep. */
const MAX_KNOWN_BYTES = 1 << 20;
const KNOWN_UPKEEP_BYTES = 200;
/** Shorter than any server's limit on a series or a tag. */
export const MAX_COPIED_SERIES_BYTES = 4096;

/** The zeros that make nanoseconds of a time in each decimal unit. */
const ZEROS: Partial<Record<Precision, number>> = { ns: 0, us: 3, ms: 6, s: 9 };

/**
 * The fast path for lines. It copies a line without making objects of it.
 *
 * It copies only a line whose names have all passed the parser and the writer before, and whose
 * values every server reads as they stand. The names may come in any order, as Telegraf's do.
 */
export class LineCopier {
  readonly #writer: LineWriter;
  readonly #zeros: number | undefined;
  readonly #needsSortedTags: boolean;
  /** By the hash of the measurement. A name whose hash is taken stays unknown. */
  readonly #shapes = new Map<number, Shape>();
  #knownBytes = 0;
  #lines = 0;

  constructor(writer: LineWriter, { precision, needsSortedTags }: CopierSettings) {
    this.#writer = writer;
    this.#zeros = ZEROS[precision];
    this.#needsSortedTags = needsSortedTags;
  }

  /** Remembers the names of a line that the writer has taken. */
  learn({ measurement, tags, fields }: ParsedPoint): void {
    if (this.#knownBytes > MAX_KNOWN_BYTES) {
      this.#shapes.clear();
      this.#knownBytes = 0;
    }
    // Dialects differ in how they read a backslash.
    if (measurement.includes("\\")) return;
    const { table } = this.#writer;
    const names = table.of(measurement);
    const shape = this.#shapeFor(names.measurement.bytes);
    if (!shape) return;
    for (const [role, row] of [["tag", tags], ["field", fields]] as const) {
      const isField = role === "field";
      for (const text of Object.keys(row)) {
        const name = table.key(names, role, text);
        if (shape.learned.has(name)) continue;
        shape.learned.add(name);
        const bytes = name.bytes.subarray(1);
        const hash = hashOfKey(paddedView(bytes), 0, isField);
        if (text.includes("\\") || shape.keys.has(hash)) continue;
        shape.keys.set(hash, this.#remember(bytes, { text, isField }));
      }
    }
  }

  /** Writes `line`, or returns false and writes nothing. */
  copy(line: Line): boolean {
    const { out } = this.#writer;
    const start = out.length;
    const end = start + line.end - line.start;
    out.reserve(end - start + 16);
    out.data.set(line.bytes.subarray(line.start, line.end), start);
    out.data[end] = NEWLINE; // It ends every scan below.
    const fieldsEnd = this.#endOfFields(start);
    if (fieldsEnd === 0) return false;
    if (fieldsEnd < end) return this.#finishTime(fieldsEnd, end);
    out.length = end;
    this.#writer.time(undefined);
    return true;
  }

  #shapeFor(bytes: Uint8Array): Shape | undefined {
    const hash = hashOfMeasurement(bytes, 0);
    const known = this.#shapes.get(hash);
    if (known) return sameBytes(known.bytes, bytes) ? known : undefined;
    // The empty text sorts before every tag.
    const measurement = this.#remember(bytes, { text: "", isField: false });
    const shape = { measurement, bytes, keys: new Map(), learned: new WeakSet() };
    this.#shapes.set(hash, shape);
    return shape;
  }

  #remember(bytes: Uint8Array, { text, isField }: Pick<Known, "text" | "isField">): Known {
    this.#knownBytes += KNOWN_UPKEEP_BYTES + bytes.length * 2;
    return { text, words: toWords(bytes), isField, next: undefined, line: 0 };
  }

  /** Checks the line at `start` up to its time. It returns where that is, or 0 to leave the line. */
  #endOfFields(start: number): number {
    const { out, dialect, table } = this.#writer;
    const { data, view } = out;
    const shape = this.#shapes.get(hashOfMeasurement(data, start));
    let at = shape ? endOfWords(view, start, shape.measurement.words) : 0;
    if (!shape || at === 0) return 0;
    const lineNumber = ++this.#lines;
    let previous = shape.measurement;
    while (data[at] === COMMA || (data[at] === SPACE && !previous.isField)) {
      const isField = data[at] === SPACE || previous.isField;
      const keyStart = at + 1;
      let key = previous.next;
      at = key !== undefined && key.isField === isField ? endOfWords(view, keyStart, key.words) : 0;
      if (at === 0) {
        key = shape.keys.get(hashOfKey(view, keyStart, isField));
        previous.next = key;
        at = key ? endOfWords(view, keyStart, key.words) : 0;
      }
      if (key === undefined || at === 0 || key.line === lineNumber) return 0;
      key.line = lineNumber;
      if (!isField) {
        at = endOfTag(data, at, table.seen);
        if (at - start > MAX_COPIED_SERIES_BYTES) return 0;
        if (this.#needsSortedTags && key.text < previous.text) return 0;
      } else if (data[at] === QUOTE) at = endOfString(data, at + 1);
      else at = endOfScalar(out, at, dialect);
      if (at === 0) return 0;
      previous = key;
    }
    return previous.isField ? at : 0;
  }

  /** Checks the time between `space` and `end`, makes it nanoseconds, and ends the line. */
  #finishTime(space: number, end: number): boolean {
    const { out } = this.#writer;
    const { data, view } = out;
    const zeros = this.#zeros;
    const first = space + 1;
    if (data[space] !== SPACE || zeros === undefined) return false;
    if (first === end || data[first] === ZERO || endOfDigits(view, first) !== end) return false;
    // The latest time has 19 digits, and starts with a 9.
    const digits = end - first + zeros;
    if (digits > 19 || (digits === 19 && data[first] === ZERO + 9)) return false;
    for (let at = end; at < end + zeros; at++) data[at] = ZERO;
    data[end + zeros] = NEWLINE;
    out.length = end + zeros + 1;
    return true;
  }
}

function hashOfMeasurement(data: Uint8Array, start: number): number {
  let hash = 0;
  for (let at = start;; at++) {
    const byte = data[at];
    if (!(byte > SPACE) || byte === COMMA) return hash;
    hash = (hash * 31 + byte) & 0xffffff;
    if (byte === BACKSLASH) at++;
  }
}

/** The hash of a key up to its first "=". A tag and a field of one name have different hashes. */
function hashOfKey(view: DataView, start: number, isField: boolean): number {
  let hash = 0;
  for (let at = start;; at += 4) {
    const word = view.getInt32(at, true);
    const ends = matchesIn(word, EQUALS) | matchesIn(word, NEWLINE);
    hash = mix(hash, ends === 0 ? word : beforeFirst(word, ends), FIRST_FACTOR);
    if (ends !== 0) return (hash >> 3) * 2 + (isField ? 1 : 0);
  }
}
