/**
 * Reads CSV files as spreadsheets save them.
 *
 * @module
 */

import type { Rejection } from "../base/codec.ts";
import { isBytes } from "../base/kinds.ts";
import { show } from "../base/messages.ts";
import { checkOptions, FUNCTION, integer, rule, TEXT } from "../base/options.ts";
import { setOwn } from "../line_protocol/point.ts";
import { FileDecoder } from "./decoder.ts";
import { CsvReader, tableWithHeader } from "./reader.ts";
import type { Row } from "./tokenizer.ts";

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
    super(csvTransformer(options));
  }
}

type NamedRow = Record<string, string>;

function csvTransformer(options: CsvParseOptions): Transformer<Uint8Array | string, NamedRow[]> {
  const decoder = new FileDecoder(options.encoding);
  const reader = new CsvReader(tableWithHeader(options), options.maxRowLength);

  async function reject({ line, text }: Row, reason: string): Promise<void> {
    if (!options.onReject) {
      throw new SyntaxError(`Line ${line}: ${reason}. Give "onReject" to go on past such rows`);
    }
    await options.onReject({ code: "invalid", reason, line: text, lineNumber: line });
  }

  async function take(
    rows: Iterable<Row>,
    controller: TransformStreamDefaultController<NamedRow[]>,
  ): Promise<void> {
    const named: NamedRow[] = [];
    try {
      for (const row of rows) {
        if (row.fault === undefined) named.push(nameCells(row.cells, reader.table!.names));
        else await reject(row, row.fault);
      }
    } finally {
      // The rows before a fault are passed on.
      if (named.length > 0) controller.enqueue(named);
    }
  }

  function* lastRows(): Generator<Row> {
    yield* reader.push(decoder.end());
    yield* reader.end();
  }

  return {
    transform(chunk, controller) {
      const text = isBytes(chunk) ? decoder.decode(chunk) : chunk;
      if (typeof text === "string") return take(reader.push(text), controller);
      throw new TypeError(`Cannot parse ${show(chunk)}: give bytes or text`);
    },
    flush: (controller) => take(lastRows(), controller),
  };
}

function nameCells(cells: readonly string[], names: readonly string[]): NamedRow {
  const row: NamedRow = {};
  for (const [i, name] of names.entries()) {
    if (name !== "") setOwn(row, name, cells[i]);
  }
  return row;
}
