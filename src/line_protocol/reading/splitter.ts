import { ByteWriter, NO_BYTES, toText, viewOf } from "../../base/bytes.ts";
import type { Cursor } from "../../base/codec.ts";
import { isGzip } from "../../base/gzip.ts";
import { sniffUtf16 } from "../../base/text/file.ts";
import { NEWLINE } from "../grammar.ts";
import { indexOfNewlineOrQuote } from "../words.ts";
import { ExportComments } from "./export_comments.ts";

/** How much of a line that is too long is kept to show. */
const SHOWN_BYTES = 200;
const NO_VIEW = viewOf(NO_BYTES);

// Where a scan stands in a line. Only a string can hold a newline.

/** Before the measurement. */
const LEAD = 0;
const SERIES = 1;
const FIELDS = 2;
/** After a field's "=". */
const VALUE = 3;
const STRING = 4;
/** After a string's closing quote. */
const CLOSED = 5;
/** In the timestamp, or in a comment. */
const REST = 6;

/** One line, as a range of bytes. Its splitter reuses it. */
export class Line {
  bytes: Uint8Array = NO_BYTES;
  start = 0;
  end = 0;
  lineNumber = 0;
  /** Why it cannot be read. Only its first bytes are given then. */
  fault: string | undefined;
  /** That fault is its length. */
  isTooLong = false;
  isUnended = false;
}

/** A line that is all of `bytes`. */
export function lineOf(bytes: Uint8Array, lineNumber: number, fault?: string): Line {
  return Object.assign(new Line(), { bytes, end: bytes.length, lineNumber, fault });
}

/** The text of `line`, to hand it back. */
export function textOf({ bytes, start, end }: Line): string {
  return toText(bytes.subarray(start, end));
}

/**
 * Cuts bytes, which may arrive in any pieces, into lines. It leaves out blank
 * lines, comments, byte-order marks and the DDL of an `influx_inspect export`, and keeps a
 * string's newlines in it.
 *
 * A string that does not close properly spoils only the line it opens on.
 */
export class LineSplitter implements Cursor {
  offset: number | undefined;
  readonly #maxBytes: number;
  readonly #line = new Line();
  /** Holds what is left of one chunk, and the next one after it. */
  readonly #carry = new ByteWriter();
  #bytes: Uint8Array = NO_BYTES;
  /** A view of those bytes. */
  #view = NO_VIEW;
  #hasEnded = false;
  /** Where `#bytes` starts in the input. */
  #base = 0;
  #lineNumber = 1;
  #start = 0;
  #scanned = 0;
  #state = LEAD;
  #escaped = false;
  /** The first newline of the open string, counted from `#start`; or 0. */
  #newline = 0;
  /** The line is too long, and has been reported. */
  #skipping = false;
  readonly #exported: ExportComments;

  /** `offset` is where the input starts in a stream of bytes, if it is one. */
  constructor(maxBytes: number, offset?: number, exported = new ExportComments()) {
    this.#exported = exported;
    this.#maxBytes = maxBytes;
    this.offset = offset;
    this.#base = offset ?? 0;
  }

  /** Gives the first line of the input a `lineNumber` other than 1. */
  fromLine(lineNumber: number): this {
    this.#lineNumber = lineNumber;
    return this;
  }

  /** Adds input, once `next` has given all before it. */
  push(chunk: Uint8Array): this {
    const carry = this.#carry;
    if (carry.length > 0) {
      carry.bytes(chunk);
      chunk = carry.data.subarray(0, carry.length);
    }
    // A plain view: a subclass such as Buffer would slow every read.
    this.#bytes = chunk.constructor === Uint8Array
      ? chunk
      : new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.length);
    this.#view = viewOf(chunk);
    return this;
  }

  /** Adds the last of the input. */
  end(chunk = NO_BYTES): this {
    this.#hasEnded = true;
    return this.push(chunk);
  }

  /** Gives the next line. It throws when the input cannot be cut further. */
  next(): Line | undefined {
    while (this.#start < this.#bytes.length || this.#skipping) {
      const start = this.#start;
      const lineNumber = this.#lineNumber;
      const reported = this.#skipping;
      const end = this.#findEnd();
      const reach = end < 0 ? this.#scanned : end;
      if (end >= 0) this.#advance(end);
      if (!reported && reach - start > this.#maxBytes) {
        this.#skipping = end < 0;
        const fault = `the line is over the limit of ${this.#maxBytes} bytes. Shorten it`;
        const shown = start + Math.min(SHOWN_BYTES, this.#maxBytes);
        return Object.assign(this.#give(start, shown, lineNumber, fault), { isTooLong: true });
      }
      if (end < 0) break;
      const line = !reported && this.#give(start, end, lineNumber, this.#exported.fault);
      if (!line) continue;
      if (!trim(line)) this.#readComment(textOf(line));
      else if (!(this.#exported.isDdl && textOf(line).startsWith("CREATE "))) return line;
    }
    this.#keepRest();
    return undefined;
  }

  *[Symbol.iterator](): Generator<Line> {
    for (let line = this.next(); line; line = this.next()) yield line;
  }

  /** An export that goes on with another target ends a stream of bytes. Text cannot be read again. */
  #readComment(comment: string): void {
    this.#exported.read(comment);
    this.#refuseBytes(this.#lineNumber - 1, this.#exported.fault);
  }

  #refuseBytes(lineNumber: number, fault: string | undefined): void {
    if (fault && this.offset !== undefined) throw new SyntaxError(`Line ${lineNumber}: ${fault}`);
  }

  #give(start: number, end: number, number: number, fault?: string): Line {
    const line = this.#line;
    const bytes = this.#bytes;
    if (number === 1) this.#refuseBytes(1, faultOfFormat(bytes));
    line.bytes = bytes;
    line.isUnended = end === bytes.length;
    line.start = start;
    line.end = end;
    line.lineNumber = number;
    line.fault = fault;
    line.isTooLong = false;
    return line;
  }

  /** Where the line ends, or -1 if more input is needed to tell. */
  #findEnd(): number {
    const bytes = this.#bytes;
    const start = this.#start;
    if (this.#scanned === start && !this.#skipping) {
      // Only a quote can keep the next newline from ending the line.
      const end = indexOfNewlineOrQuote(this.#view, start, bytes.length);
      if (end < bytes.length && bytes[end] === NEWLINE) return end;
    }
    return this.#scan();
  }

  #scan(): number {
    const bytes = this.#bytes;
    const start = this.#start;
    let state = this.#state;
    let escaped = this.#escaped;
    for (let at = this.#scanned; at < bytes.length; at++) {
      const byte = bytes[at];
      if (state === STRING) {
        // A line that is being skipped has lost its start, so its newline may be the first byte.
        if (byte === 0x0a) this.#newline ||= this.#skipping ? 1 : at - start;
        if (this.#newline && (this.#skipping || at - start > this.#maxBytes)) {
          // What follows may be lines or text, and a guess could store text.
          throw new SyntaxError(
            `Line ${this.#lineNumber}, at byte ${this.offset}: a string does not close within ` +
              `${this.#maxBytes} bytes. Close its quote, or shorten it`,
          );
        }
        if (byte === 0x22 && !escaped) state = CLOSED;
        escaped = byte === 0x5c && !escaped;
        continue;
      }
      if (state === CLOSED) {
        const proper = byte === 0x2c || byte <= 0x20;
        if (!proper && this.#newline) return this.#counted(start + this.#newline);
        this.#newline = 0;
        state = byte === 0x2c ? FIELDS : REST;
      }
      if (byte === 0x0a) return this.#counted(at);
      if (state === LEAD) {
        if (byte === 0x23) state = REST;
        else if (byte > 0x20 && !isOfMark(byte)) state = SERIES;
      } else if (state === VALUE) state = byte === 0x22 ? STRING : FIELDS;
      else if (state === SERIES && byte === 0x20 && !escaped) state = FIELDS;
      else if (state === FIELDS && byte === 0x3d && !escaped) state = VALUE;
      escaped = byte === 0x5c;
    }
    if (this.#hasEnded) {
      const open = state === STRING && this.#newline;
      return this.#counted(open ? start + this.#newline : bytes.length);
    }
    this.#state = state;
    this.#escaped = escaped;
    this.#scanned = bytes.length;
    return -1;
  }

  /** Counts the newlines inside the line that ends at `end`. */
  #counted(end: number): number {
    for (let at = this.#start; at < end; at++) {
      if (this.#bytes[at] === 0x0a) this.#lineNumber++;
    }
    return end;
  }

  #advance(end: number): void {
    this.#start = Math.min(end + 1, this.#bytes.length);
    this.#scanned = this.#start;
    if (this.offset !== undefined) this.offset = this.#base + this.#start;
    this.#lineNumber++;
    this.#state = LEAD;
    this.#newline = 0;
    this.#escaped = false;
    this.#skipping = false;
  }

  /** Copies the unfinished line, since the caller may reuse its chunk. */
  #keepRest(): void {
    const carry = this.#carry;
    const used = this.#skipping ? this.#bytes.length : this.#start;
    if (used > 0 || carry.length === 0) {
      carry.length = 0;
      if (used < this.#bytes.length) carry.bytes(this.#bytes.subarray(used));
    }
    this.#base += used;
    this.#scanned -= used;
    this.#start = 0;
    this.#bytes = NO_BYTES;
    this.#view = NO_VIEW;
  }
}

/** Why input that starts with `bytes` cannot be read as text, and the way out. */
function faultOfFormat(bytes: Uint8Array): string | undefined {
  if (isGzip(bytes)) return "the bytes are gzip. Use a DecompressionStream";
  if (toText(bytes.subarray(0, 4)) === "PK\x03\x04") {
    return "the bytes are a zip archive. Unpack it";
  }
  if (sniffUtf16(bytes)) return "the text is UTF-16. Save it as UTF-8";
}

function isOfMark(byte: number): boolean {
  return byte === 0xef || byte === 0xbb || byte === 0xbf;
}

/** Trims `line`, and tells whether a record is left. */
function trim(line: Line): boolean {
  const { bytes } = line;
  let { start, end } = line;
  while (end > start && isBlank(bytes[end - 1])) end--;
  if (
    bytes[start] === 0xef && bytes[start + 1] === 0xbb &&
    bytes[start + 2] === 0xbf
  ) start += 3;
  let first = start;
  while (first < end && isBlank(bytes[first])) first++;
  while (start < end && bytes[start] === 0x20) start++;
  line.start = start;
  line.end = end;
  return first < end && bytes[first] !== 0x23;
}

function isBlank(byte: number): boolean {
  return byte === 0x20 || byte === 0x0d || byte === 0x09;
}
