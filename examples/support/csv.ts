// Reads a CSV file as spreadsheets save it.

import { Readable } from "node:stream";
import { parse } from "csv-parse";
import { parse as parseText } from "csv-parse/sync";

/** Cells by column, and the line that they end on. `fault` says why the row cannot be used. */
export interface CsvRow {
  cells: Record<string, string>;
  line: number;
  fault?: string | undefined;
}

const DELIMITERS = [",", ";", "\t", "|"];
const HEAD_BYTES = 65_536;
const LENIENT = {
  trim: true,
  relax_column_count: true,
  relax_quotes: true,
  record_delimiter: ["\r\n", "\n", "\r"],
};

const simplified = (header: string) => header.toLowerCase().replace(/[\s_-]+/g, "");

function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xff || second === 0) return "utf-16le";
  return first === 0xfe || first === 0 ? "utf-16be" : "utf-8";
}

function cellsOf(line: string, delimiter: string): string[] {
  try {
    return parseText(line, { ...LENIENT, delimiter })[0] ?? [];
  } catch {
    return [];
  }
}

/** The first line that names every column. What stands above it is a title. */
function findHeader(head: string, columns: readonly string[]) {
  let missing = columns;
  for (const [index, line] of head.split(/\r\n|\n|\r/, 50).entries()) {
    for (const delimiter of DELIMITERS) {
      const names = cellsOf(line, delimiter).map(simplified);
      const absent = columns.filter((name) => !names.includes(simplified(name)));
      if (absent.length < missing.length) missing = absent;
      if (absent.length > 0) continue;
      const twice = columns.find((name) => names.filter((n) => n === simplified(name)).length > 1);
      if (twice) throw new Error(`Line ${index + 1}: the header names ${twice} twice`);
      return { index, delimiter, names };
    }
  }
  throw new Error(
    `No header names every column of the table. The nearest lacks ${missing.join(", ")}`,
  );
}

/** Opens the file at `path`, and calls `onBytes` with how much of it has been read. */
export async function openCsv(
  path: string,
  options: {
    columns: readonly string[];
    encoding?: string | undefined;
    onBytes(bytes: number): void;
  },
): Promise<{ delimiter: string; rows: AsyncGenerator<CsvRow> }> {
  const { columns, onBytes } = options;
  const file = await Deno.open(path);
  const buffer = new Uint8Array(HEAD_BYTES);
  const head = buffer.subarray(0, await file.read(buffer) ?? 0);
  await file.seek(0, Deno.SeekMode.Start);
  const decoder = new TextDecoder(options.encoding ?? encodingOf(head));
  const { index, delimiter, names } = findHeader(decoder.decode(head), columns);
  const places = columns.map((name) => names.indexOf(simplified(name)));

  async function* text(): AsyncGenerator<string> {
    let bytes = 0;
    let title = index;
    for await (const chunk of file.readable) {
      onBytes(bytes += chunk.length);
      // A title may have a stray quote, so the parser gets blank lines in its place.
      yield decoder.decode(chunk, { stream: true })
        .replace(/[^\r\n]*(\r\n|\n|\r)/gy, (line, end) => title-- > 0 ? end : line);
    }
    yield decoder.decode();
  }

  async function* rows(): AsyncGenerator<CsvRow> {
    const parser = parse({
      ...LENIENT,
      delimiter,
      from_line: index + 2,
      info: true,
      skip_records_with_empty_values: true,
    });
    Readable.from(text()).on("error", (error) => parser.destroy(error)).pipe(parser);
    for await (const { record, info } of parser) {
      const fits = record.length > Math.max(...places) &&
        record.length <= names.length;
      yield {
        cells: Object.fromEntries(columns.map((name, i) => [name, record[places[i]]])),
        line: info.lines,
        fault: fits ? undefined : `it has ${record.length} cells, and the header ${names.length}`,
      };
    }
  }
  return { delimiter, rows: rows() };
}
