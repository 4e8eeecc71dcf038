import type { LineWriter } from "./line_writer.ts";
import type { Name } from "./names.ts";
import type { ParsedPoint } from "../point.ts";
import type { Line } from "../reading/splitter.ts";

/** One step of a line's shape: its measurement, or a key with what precedes. */
interface Step {
  readonly bytes: Uint8Array;
  readonly isField: boolean;
  readonly next: Step[];
}

const MAX_SHAPE_BYTES = 1 << 20;
const STEP_UPKEEP_BYTES = 200;
const MAX_BRANCHES = 64;
/** Shorter than any server's limit on a series or a tag. */
const MAX_SERIES_BYTES = 4096;
/** The zeros that make nanoseconds of a time in each decimal unit. */
const ZEROS: Readonly<Record<string, number>> = { ns: 0, us: 3, ms: 6, s: 9 };

const NEWLINE = 0x0a, SPACE = 0x20, QUOTE = 0x22, COMMA = 0x2c, ZERO = 0x30;
const EQUALS = 0x3d, BACKSLASH = 0x5c;

/**
 * The fast path for lines: it copies one without making objects of it.
 *
 * It copies only a line whose names, in their order, have passed the parser
 * and the writer before, and whose values every server reads as they stand.
 */
export class LineCopier {
  readonly #writer: LineWriter;
  readonly #zeros: number | undefined;
  /** Each series must have one spelling, so tags must be in order. */
  readonly #sortedTags: boolean;
  readonly #shapes = new Map<number, Step>();
  #shapeBytes = 0;

  constructor(writer: LineWriter, zerosOf: string, sortedTags: boolean) {
    this.#writer = writer;
    this.#zeros = ZEROS[zerosOf];
    this.#sortedTags = sortedTags;
  }

  /** Remembers the shape of a line that the writer has taken. */
  learn({ measurement, tags, fields }: ParsedPoint): void {
    const { table } = this.#writer;
    const names = table.of(measurement);
    const tagKeys = Object.keys(tags);
    const keys = [...tagKeys, ...Object.keys(fields)];
    if ([measurement, ...keys].some((name) => name.includes("\\"))) return;
    if (this.#sortedTags && tagKeys.some((key, i) => key < tagKeys[i - 1])) return;
    if (this.#shapeBytes > MAX_SHAPE_BYTES) {
      this.#shapes.clear();
      this.#shapeBytes = 0;
    }
    const { bytes } = names.measurement;
    const hash = hashOfMeasurement(Uint8Array.of(...bytes.subarray(0, 300), COMMA), 0);
    let step = this.#shapes.get(hash);
    if (!step) this.#shapes.set(hash, step = this.#step(names.measurement, false));
    if (step.bytes.length !== bytes.length || !matches(bytes, 0, step)) return;
    for (const [i, key] of keys.entries()) {
      const isField = i >= tagKeys.length;
      const name = table.key(names, isField ? "field" : "tag", key);
      const own = name.bytes.slice();
      if (i === tagKeys.length) own[0] = SPACE;
      const next: Step[] = step!.next;
      step = next.find((branch) => matches(own, 0, branch));
      if (!step && next.length === MAX_BRANCHES) return;
      if (!step) next.push(step = this.#step({ bytes: own }, isField));
    }
  }

  #step({ bytes }: Pick<Name, "bytes">, isField: boolean): Step {
    this.#shapeBytes += STEP_UPKEEP_BYTES + bytes.length;
    return { bytes, isField, next: [] };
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
    let step = this.#shapes.get(hashOfMeasurement(data, start));
    if (!step || !matches(data, start, step)) return false;
    let at = start + step.bytes.length;
    do {
      const next: Step[] = step.next;
      let i = 0;
      while (i < next.length && !matches(data, at, next[i])) i++;
      if (i === next.length) return false;
      step = next[i];
      at += step.bytes.length;
      if (!step.isField) {
        at = endOfTag(data, at);
        if (at - start > MAX_SERIES_BYTES) return false;
      } else if (data[at] === QUOTE) at = endOfString(data, at + 1);
      else at = endOfScalar(data, at, dialect.unsigned);
      if (at === 0) return false;
    } while (!step.isField || data[at] === COMMA);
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

function hashOfMeasurement(data: Uint8Array, at: number): number {
  let hash = 0;
  for (let byte; (byte = data[at]) > SPACE && byte !== COMMA; at++) {
    hash = hash * 31 + byte & 0xffffff;
  }
  return hash;
}

function matches(data: Uint8Array, at: number, { bytes }: Step): boolean {
  for (let i = 0; i < bytes.length; i++) {
    if (data[at + i] !== bytes[i]) return false;
  }
  return true;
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
  if (at === first) return endOfWord(data, start, "true") || endOfWord(data, start, "false");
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

function endOfWord(data: Uint8Array, at: number, word: string): number {
  for (let i = 0; i < word.length; i++) {
    if (data[at + i] !== word.charCodeAt(i)) return 0;
  }
  return at + word.length;
}
