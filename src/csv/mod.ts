/**
 * Reads CSV files as spreadsheets save them.
 *
 * @module
 */

import type { Rejection } from "../base/codec.ts";
import { show } from "../base/messages.ts";
import { checkOptions, FUNCTION, integer, rule, TEXT } from "../base/options.ts";
import { setOwn } from "../line_protocol/point.ts";
import { FileDecoder } from "./decoder.ts";
import { CsvReader } from "./reader.ts";

/** Options of {@linkcode CsvParseStream}. */
export interface CsvParseOptions {
  /**
   * Columns that the header must have. They are found in any letter case and spacing, and rows get
   * them in this spelling. They also tell the header from a title above it.
   *
   * @default none
   */
  columns?: readonly string[] | undefined;
  /**
   * The character between cells.
   *
   * @default the one of , ; tab and | that the header has most of
   */
  delimiter?: string | undefined;
  /**
   * The encoding of bytes that are not UTF-16, such as `"windows-1252"`.
   *
   * @default "utf-8"
   */
  encoding?: string | undefined;
  /**
   * A row with more characters than this errors the stream.
   *
   * @default 1048576
   */
  maxRowLength?: number | undefined;
  /**
   * Gets each row that does not fit the header, and is awaited. Without it, one errors the stream.
   *
   * @default none
   */
  onReject?: ((rejection: Rejection<never>) => unknown) | undefined;
}

const RULES = {
  columns: rule("an array of names", (v) => Array.isArray(v) && v.every(TEXT.test)),
  delimiter: rule(
    "one character, other than a quote or a line end",
    (v) => /^[^"\r\n]$/.test(v as string),
  ),
  encoding: TEXT,
  maxRowLength: integer(1),
  onReject: FUNCTION,
};

/**
 * Parses CSV, as bytes or text cut anywhere, into arrays of rows. A row is an object with the text of
 * each named column. Cells without quotes are trimmed, and blank rows are left out.
 *
 * @example
 * ```ts
 * import { CsvParseStream } from "opengemini-sink/csv";
 * import { tableSink } from "opengemini-sink/table";
 *
 * const sink = tableSink(await Deno.readFile("pumps.sql"));
 * const columns = sink.columns.map(({ name }) => name);
 * const file = await Deno.open("pumps.csv");
 * await file.readable.pipeThrough(new CsvParseStream({ columns })).pipeTo(sink);
 * ```
 */
export class CsvParseStream extends TransformStream<Uint8Array | string, Record<string, string>[]> {
  /**
   * Makes the stream.
   *
   * @throws {TypeError} For a wrong option.
   */
  constructor(options: CsvParseOptions = {}) {
    checkOptions(options, RULES);
    const decoder = new FileDecoder(options.encoding);
    const reader = new CsvReader(options, options.maxRowLength);
    async function take(
      text: string,
      controller: TransformStreamDefaultController<Record<string, string>[]>,
      isLast = false,
    ): Promise<void> {
      const rows: Record<string, string>[] = [];
      try {
        for (const { cells, line: lineNumber, text: line, fault } of reader.push(text, isLast)) {
          if (fault === undefined) {
            const row: Record<string, string> = {};
            for (const [i, name] of reader.names.entries()) {
              if (name !== "") setOwn(row, name, cells[i]);
            }
            rows.push(row);
          } else if (options.onReject) await options.onReject({ reason: fault, line, lineNumber });
          else {throw new SyntaxError(
              `Line ${lineNumber}: ${fault}. Give "onReject" to go on past such rows`,
            );}
        }
      } finally {
        if (rows.length > 0) controller.enqueue(rows);
      }
    }
    super({
      transform(chunk, controller) {
        if (typeof chunk === "string") return take(chunk, controller);
        if (chunk instanceof Uint8Array) return take(decoder.decode(chunk), controller);
        throw new TypeError(`Cannot parse ${show(chunk)}: give bytes or text`);
      },
      flush: (controller) => take(decoder.decode(new Uint8Array(0), true), controller, true),
    });
  }
}
