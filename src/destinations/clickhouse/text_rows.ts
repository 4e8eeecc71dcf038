// Rows that are text already. They are cut apart and counted, and otherwise pass as they are.

import { toBytes, toText, toValidText } from "../../base/bytes.ts";
import type { Codec, Framing } from "../../base/codec.ts";
import { isBytes } from "../../base/kinds.ts";
import { toJson } from "../../base/messages.ts";
import { NOT_WHOLE_LINES, Refusal, refuse, type Target } from "../../base/refusal.ts";
import { NOT_UTF8, sniffUtf16 } from "../../base/text/file.ts";
import { RowSplitter, TextRow } from "../../base/text/rows.ts";
import { rowOf, snapshot } from "../row_values.ts";

/** A format of one row a line. */
export type TextFormat = "CSV" | "TSV" | "JSONEachRow";

const ROW_FORMATS = { CSV: "csv", TSV: "tsv", JSONEachRow: "ndjson" } as const;

/** Takes strings of whole rows, and bytes, which in a stream may be cut anywhere. */
export function textCodec(
  format: TextFormat,
  maxBytes: number,
  target: Target,
  framing: Framing,
): Codec {
  const rowFormat = ROW_FORMATS[format];
  const fault =
    `the row does not end within "maxRecordBytes", ${maxBytes}. Close its quote, or raise that limit`;
  const stream = RowSplitter.ofStream(rowFormat, { bytes: maxBytes, fault });
  const rowsOf = (text: string): RowSplitter => RowSplitter.ofWhole(rowFormat, toBytes(text));
  /** Outside a stream: the latest bytes ended in a row whose rest could pass for a whole row. */
  let wasCut = false;
  function wholeRowsOf(bytes: Uint8Array): RowSplitter | undefined {
    const startsCut = wasCut;
    const endsCut = (bytes.at(-1) ?? 0x0a) !== 0x0a;
    if (sniffUtf16(bytes)) return undefined;
    wasCut = endsCut && endsInFirstCell(bytes, format);
    return startsCut || endsCut ? undefined : RowSplitter.ofWhole(rowFormat, bytes);
  }
  return {
    snapshot,
    split(item) {
      if (isBytes(item)) {
        return framing === "stream" ? stream.push(item) : wholeRowsOf(item);
      }
      // One row stays one record, so that its position is that of its batch.
      if (typeof item !== "string" || !/[\r\n]/.test(item.trimEnd()) || !item.isWellFormed()) {
        return;
      }
      // UTF-16 that was read as text is refused as one record.
      if (item.slice(0, 2).includes("\0")) return;
      const rows = rowsOf(item);
      return rows.next() && rows.next() ? rowsOf(item) : undefined;
    },
    finish: () => stream.end(),
    append(record) {
      if (isBytes(record)) {
        throw new Refusal(sniffUtf16(record) ? NOT_UTF8 : NOT_WHOLE_LINES);
      }
      if (typeof record === "string" && !record.isWellFormed()) {
        refuse("the row", record, "it is not Unicode. Call toWellFormed on it");
      }
      const row = typeof record === "string" ? rowsOf(record).next() : record;
      if (row === undefined && record !== undefined) return false;
      if (!(row instanceof TextRow)) {
        refuse("the row", record, `with format "${format}", give text or bytes`);
      }
      if (row.isOpen) {
        throw new Refusal(
          "it ends inside a quote or an escape. Close the quote, or double the backslash",
        );
      }
      const text = toValidText(row.bytes);
      if (text === undefined) throw new Refusal(NOT_UTF8);
      // Two objects on a line would shift the row numbers in the server's errors.
      if (format === "JSONEachRow") rowOf(text);
      target.out.bytes(row.bytes);
      target.out.byte(0x0a);
      return true;
    },
    describe: describeText,
  };
}

/** The rest of a row that is cut later has too few cells, or is no JSON, and so is refused anyway. */
function endsInFirstCell(bytes: Uint8Array, format: TextFormat): boolean {
  if (format === "JSONEachRow") return false;
  const last = [...RowSplitter.ofWhole(ROW_FORMATS[format], bytes)].at(-1);
  const delimiter = format === "CSV" ? "," : "\t";
  return last === undefined || last.isOpen || !toText(last.bytes).includes(delimiter);
}

function describeText(record: unknown): string {
  if (record instanceof TextRow) return toText(record.bytes);
  if (isBytes(record)) return toText(record);
  return typeof record === "string" ? record : toJson(record);
}
