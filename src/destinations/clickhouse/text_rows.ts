// Rows that are text already. They are cut apart and counted, and otherwise pass as they are.

import { ByteWriter, NO_BYTES, toBytes, toText, toValidText } from "../../base/bytes.ts";
import type { Codec, Cursor, Framing, Piece } from "../../base/codec.ts";
import { toJson } from "../../base/messages.ts";
import { NOT_WHOLE_LINES, Refusal, refuse, type Target } from "../../base/refusal.ts";
import { NOT_UTF8, sniffUtf16 } from "../../base/text_file.ts";
import { rowOf, snapshot } from "../row_values.ts";

/** A format of one row a line. */
export type TextFormat = "CSV" | "TSV" | "JSONEachRow";

class TextRow implements Piece {
  readonly bytes: Uint8Array;
  readonly lineNumber: number;
  /** It ends inside quotes, or in an escape, and so would swallow the next row. */
  readonly open: boolean;

  constructor(bytes: Uint8Array, lineNumber: number, open: boolean) {
    this.bytes = bytes;
    this.lineNumber = lineNumber;
    this.open = open;
  }
}

const MARK = [0xef, 0xbb, 0xbf];

/** Cuts bytes at each newline that is not quoted in CSV, or escaped in TSV. */
class RowSplitter implements Cursor {
  offset: number | undefined;
  readonly #format: TextFormat;
  readonly #maxBytes: number;
  readonly #row = new ByteWriter();
  #chunk: Uint8Array = NO_BYTES;
  #at = 0;
  #ended = false;
  #lineNumber = 1;
  #newlines = 0;
  #open = false;
  /** In CSV, a quote here opens a field, or is the second of a pair. */
  #quotable = true;

  constructor(format: TextFormat, maxBytes: number, offset?: number) {
    this.#format = format;
    this.#maxBytes = maxBytes;
    this.offset = offset;
  }

  push(chunk: Uint8Array, ended = false): this {
    [this.#chunk, this.#at, this.#ended] = [chunk, 0, ended];
    return this;
  }

  next(): TextRow | undefined {
    while (this.#at < this.#chunk.length) {
      const byte = this.#chunk[this.#at++];
      this.#row.byte(byte);
      if (byte === 0x0a) this.#newlines++;
      if (byte === 0x0a && !this.#open) {
        const row = this.#cut();
        if (row) return row;
      } else if (this.#row.length > this.#maxBytes) {
        throw new SyntaxError(
          `Line ${this.#lineNumber}: the row does not end within "maxRecordBytes", ${this.#maxBytes}`,
        );
      } else this.#step(byte);
    }
    return this.#ended && this.#row.length > 0 ? this.#cut() : undefined;
  }

  #step(byte: number): void {
    if (this.#format === "TSV") this.#open = !this.#open && byte === 0x5c;
    if (this.#format !== "CSV") return;
    const counts = byte === 0x22 && (this.#open || this.#quotable);
    if (counts) this.#open = !this.#open;
    this.#quotable = counts || byte === 0x2c ||
      (this.#quotable && (byte === 0x20 || byte === MARK[this.#row.length - 1]));
  }

  /** The row so far, unless it is blank. */
  #cut(): TextRow | undefined {
    const { data, length } = this.#row;
    if (this.offset !== undefined) this.offset += length;
    const start = length > 2 && MARK.every((byte, i) => data[i] === byte) ? 3 : 0;
    let end = length;
    if (data[end - 1] === 0x0a) end--;
    if (data[end - 1] === 0x0d) end--;
    const row = new TextRow(data.subarray(start, end), this.#lineNumber, this.#open);
    if (row.lineNumber === 1 && sniffUtf16(row.bytes)) {
      throw new SyntaxError(`Line 1: ${NOT_UTF8}`);
    }
    this.#lineNumber += this.#newlines;
    this.#row.length = this.#newlines = 0;
    [this.#open, this.#quotable] = [false, true];
    const blank = row.bytes.every((byte) => byte === 0x20 && this.#format !== "TSV");
    return blank ? undefined : row;
  }
}

/** Takes strings of whole rows, and bytes, which in a stream may be cut anywhere. */
export function textCodec(
  format: TextFormat,
  maxBytes: number,
  target: Target,
  framing: Framing,
): Codec {
  const stream = new RowSplitter(format, maxBytes, 0);
  const rowsOf = (text: string): RowSplitter =>
    new RowSplitter(format, Infinity).push(toBytes(text), true);
  /** Outside a stream: the latest bytes ended inside a row, so the next may start inside it. */
  let wasCut = false;
  function wholeRowsOf(bytes: Uint8Array): RowSplitter | undefined {
    const startsCut = wasCut;
    wasCut = (bytes.at(-1) ?? 0x0a) !== 0x0a;
    const isWhole = !startsCut && !wasCut && !sniffUtf16(bytes);
    return isWhole ? new RowSplitter(format, Infinity).push(bytes, true) : undefined;
  }
  return {
    snapshot,
    split(item) {
      if (item instanceof Uint8Array) {
        return framing === "stream" ? stream.push(item) : wholeRowsOf(item);
      }
      // One row stays one record, so that its position is that of its batch.
      if (typeof item !== "string" || !item.trimEnd().includes("\n") || !item.isWellFormed()) {
        return;
      }
      // UTF-16 that was read as text is refused as one record.
      if (item.slice(0, 2).includes("\0")) return;
      const rows = rowsOf(item);
      return rows.next() && rows.next() ? rowsOf(item) : undefined;
    },
    finish: () => stream.push(NO_BYTES, true),
    append(record) {
      if (record instanceof Uint8Array) {
        throw new Refusal(sniffUtf16(record) ? NOT_UTF8 : NOT_WHOLE_LINES);
      }
      if (typeof record === "string" && !record.isWellFormed()) {
        refuse("the row", record, "it is not Unicode");
      }
      const row = typeof record === "string" ? rowsOf(record).next() : record;
      if (row === undefined && record !== undefined) return false;
      if (!(row instanceof TextRow)) {
        refuse("the row", record, `with format "${format}", give text or bytes`);
      }
      if (row.open) throw new Refusal("it ends inside a quote or an escape");
      const text = toValidText(row.bytes);
      if (text === undefined) throw new Refusal(NOT_UTF8);
      // Two objects on a line would shift the row numbers in the server's errors.
      if (format === "JSONEachRow") rowOf(text);
      target.out.bytes(row.bytes);
      target.out.byte(0x0a);
      return true;
    },
    describe: (record) =>
      record instanceof TextRow
        ? toText(record.bytes)
        : record instanceof Uint8Array
        ? toText(record)
        : typeof record === "string"
        ? record
        : toJson(record),
  };
}
