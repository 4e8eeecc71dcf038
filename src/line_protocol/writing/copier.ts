import { sameBytes, toBytes } from "../../base/bytes.ts";
import { BACKSLASH, COMMA, EQUALS, NEWLINE, QUOTE, SPACE, ZERO } from "../grammar.ts";
import type { LineWriter } from "./line_writer.ts";
import type { ParsedPoint } from "../point.ts";
import type { Line } from "../reading/splitter.ts";

/** A measurement, or a key with its "=", that has passed the parser and the writer. */
interface Known {
  readonly text: string;
  readonly bytes: Uint8Array;
  readonly isField: boolean;
  /** The key that came after it in the latest line, which is tried first. */
  next: Known | undefined;
  /** The number of the latest line that had it, which shows a key that stands twice. */
  line: number;
}

/** The most bytes of names that are known, counting each one's upkeep. */
const MAX_KNOWN_BYTES = 1 << 20;
const KNOWN_UPKEEP_BYTES = 200;
/** Shorter than any server's limit on a series or a tag. */
const MAX_COPIED_SERIES_BYTES = 4096;

/** The zeros that make nanoseconds of a time in each decimal unit. */
const ZEROS: Readonly<Record<string, number>> = { ns: 0, us: 3, ms: 6, s: 9 };

const TRUE = toBytes("true");
const FALSE = toBytes("false");

/**
 * The fast path for lines. It copies a line without making objects of it.
 *
 * It copies only a line whose names have all passed the parser and the writer before, and whose
 * values every server reads as they stand. The names may come in any order, as Telegraf's do.
 */
export class LineCopier {
  readonly #writer: LineWriter;
  readonly #zeros: number | undefined;
  /** Each series must have one spelling, so tags must be in order. */
  readonly #sortedTags: boolean;
  /** Each measurement and its keys, by their hashes. A name whose hash is taken stays unknown. */
  readonly #measurements = new Map<number, [Known, Map<number, Known>]>();
  #knownBytes = 0;
  #lines = 0;

  constructor(writer: LineWriter, zerosOf: string, sortedTags: boolean) {
    this.#writer = writer;
    this.#zeros = ZEROS[zerosOf];
    this.#sortedTags = sortedTags;
  }

  /** Remembers the names of a line that the writer has taken. */
  learn({ measurement, tags, fields }: ParsedPoint): void {
    const { table } = this.#writer;
    const names = table.of(measurement);
    const known = (text: string, bytes: Uint8Array, isField = false): Known => {
      this.#knownBytes += KNOWN_UPKEEP_BYTES + bytes.length;
      return { text, bytes, isField, next: undefined, line: 0 };
    };
    if (this.#knownBytes > MAX_KNOWN_BYTES) {
      this.#measurements.clear();
      this.#knownBytes = 0;
    }
    const { bytes } = names.measurement;
    const hash = hashOfName(bytes, 0);
    // The empty text sorts before every tag.
    const entry = this.#measurements.get(hash) ?? [known("", bytes), new Map()];
    // Dialects differ in how they read a backslash.
    if (measurement.includes("\\") || !sameBytes(entry[0].bytes, bytes)) return;
    this.#measurements.set(hash, entry);
    for (const [role, row] of [["tag", tags], ["field", fields]] as const) {
      for (const key of Object.keys(row)) {
        const bytes = table.key(names, role, key).bytes.subarray(1);
        const isField = role === "field";
        const hash = hashOfName(bytes, 0) * 2 + +isField;
        if (!key.includes("\\") && !entry[1].has(hash)) {
          entry[1].set(hash, known(key, bytes, isField));
        }
      }
    }
  }

  /** Writes `line`, or returns false and writes nothing. */
  copy(line: Line): boolean {
    const { out, dialect } = this.#writer;
    const start = out.length;
    const end = start + line.end - line.start;
    out.reserve(end - start + 16);
    const { data } = out;
    data.set(line.bytes.subarray(line.start, line.end), start);
    data[end] = NEWLINE; // It ends every scan below.
    const entry = this.#measurements.get(hashOfName(data, start));
    if (!entry || !endOfName(data, start, entry[0].bytes)) return false;
    const count = ++this.#lines;
    let previous = entry[0];
    let at = start + previous.bytes.length;
    while (data[at] === COMMA || (data[at] === SPACE && !previous.isField)) {
      const isField = data[at++] === SPACE || previous.isField;
      let key = previous.next;
      if (!key || key.isField !== isField || !endOfName(data, at, key.bytes)) {
        key = previous.next = entry[1].get(hashOfName(data, at) * 2 + +isField);
        if (!key || !endOfName(data, at, key.bytes)) return false;
      }
      if (key.line === count) return false;
      key.line = count;
      at += key.bytes.length;
      if (!isField) {
        at = endOfTag(data, at);
        if (
          at - start > MAX_COPIED_SERIES_BYTES || (this.#sortedTags && key.text < previous.text)
        ) {
          return false;
        }
      } else if (data[at] === QUOTE) at = endOfString(data, at + 1);
      else at = endOfScalar(data, at, dialect.unsigned);
      if (at === 0) return false;
      previous = key;
    }
    if (!previous.isField) return false;
    if (at === end) {
      out.length = end;
      this.#writer.time(undefined);
      return true;
    }
    const zeros = this.#zeros;
    if (data[at++] !== SPACE || zeros === undefined) return false;
    if (at === end || data[at] === ZERO || endOfDigits(data, at) !== end) return false;
    const digits = end - at + zeros;
    if (digits > 19 || (digits === 19 && data[at] === ZERO + 9)) return false;
    for (at = end; at < end + zeros; at++) data[at] = ZERO;
    data[at] = NEWLINE;
    out.length = at + 1;
    return true;
  }
}

function hashOfName(data: Uint8Array, at: number): number {
  let hash = 0;
  for (
    let byte;
    (byte = data[at]) > SPACE && byte !== COMMA && byte !== EQUALS;
    at += byte === BACKSLASH ? 2 : 1
  ) {
    hash = hash * 31 + byte & 0xffffff;
  }
  return hash;
}

// Each of these gives the position after a value, or 0 to leave the line to
// the parser.

function endOfTag(data: Uint8Array, start: number): number {
  for (let at = start; at !== 0;) {
    const byte = data[at];
    if (byte === COMMA || byte === SPACE) return at > start ? at : 0;
    if (byte === BACKSLASH) {
      const next = data[at + 1];
      at = next === SPACE || next === COMMA || next === EQUALS ? at + 2 : 0;
    } else at = byte === EQUALS ? 0 : endOfCharacter(data, at);
  }
  return 0;
}

function endOfString(data: Uint8Array, at: number): number {
  while (at !== 0 && data[at] !== QUOTE) {
    if (data[at] !== BACKSLASH) at = endOfCharacter(data, at);
    else at = data[at + 1] === QUOTE || data[at + 1] === BACKSLASH ? at + 2 : 0;
  }
  return at && at + 1;
}

/** Steps over one printable character of valid UTF-8. */
function endOfCharacter(data: Uint8Array, at: number): number {
  const lead = data[at];
  if (lead < 0x80) return lead < SPACE ? 0 : at + 1;
  const second = data[at + 1];
  const least = lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80;
  const most = lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf;
  if (lead < 0xc2 || lead > 0xf4 || second < least || second > most) return 0;
  const end = at + (lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4);
  for (at += 2; at < end; at++) if (data[at] >> 6 !== 2) return 0;
  return end;
}

function endOfDigits(data: Uint8Array, at: number): number {
  while (data[at] >= ZERO && data[at] <= ZERO + 9) at++;
  return at;
}

function endOfScalar(data: Uint8Array, start: number, unsigned: boolean): number {
  const first = data[start] === 0x2d ? start + 1 : start;
  const at = endOfDigits(data, first);
  if (at === first) return endOfName(data, start, TRUE) || endOfName(data, start, FALSE);
  if (at - first > 15 || (data[first] === ZERO && at > first + 1)) return 0;
  if (data[at] === 0x69) return at + 1;
  if (data[at] === 0x75 && first === start) {
    if (!unsigned) data[at] = 0x69;
    return at + 1;
  }
  if (data[at] !== 0x2e) return at;
  const end = endOfDigits(data, at + 1);
  return end > at + 1 && end - at < 30 ? end : 0;
}

function endOfName(data: Uint8Array, at: number, name: Uint8Array): number {
  for (let i = 0; i < name.length; i++) {
    if (data[at + i] !== name[i]) return 0;
  }
  return at + name.length;
}
