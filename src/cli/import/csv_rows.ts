import { messageOf } from "../../base/messages.ts";
import { CsvReader } from "../../csv/reader.ts";
import type { Row } from "../../csv/tokenizer.ts";
import { type Mapping, mappingByFlags, mappingByTable, wantedColumns } from "./columns/mapping.ts";
import { Ambiguity } from "./columns/numbers.ts";
import type { SourceRow } from "./rows.ts";
import type { ColumnSettings } from "./settings.ts";

/** Types, units and decimal marks are chosen by this many rows, or by fewer if they are long. */
const SAMPLE_ROWS = 1000;
const SAMPLE_CHARACTERS = 4 << 20;

/**
 * The rows of a CSV file. `onMapping` is told what its columns become. It throws, before it gives any
 * row, if the sample has a value with two readings.
 */
export async function* csvRows(
  texts: AsyncIterable<string>,
  settings: ColumnSettings,
  measurement: () => string,
  onMapping: (description: string[]) => void,
): AsyncGenerator<SourceRow[]> {
  const reader = new CsvReader({ delimiter: settings.delimiter, columns: wantedColumns(settings) });
  let mapping: Mapping | undefined;
  let waiting: Row[] = [];
  let characters = 0;

  function choose(): Mapping {
    const sound = waiting.slice(0, SAMPLE_ROWS).filter(({ fault }) => !fault);
    const sample = {
      names: reader.names,
      rows: sound.map(({ cells }) => cells),
      delimiter: reader.header!.delimiter,
    };
    const make = (): Mapping =>
      settings.table
        ? mappingByTable(sample, settings)
        : mappingByFlags(sample, measurement(), settings);
    const trial = make();
    for (const { cells, line } of sound) {
      try {
        trial.encode(cells);
      } catch (cause) {
        if (cause instanceof Ambiguity) {
          throw new Error(`Line ${line}: ${messageOf(cause)}`, { cause });
        }
      }
    }
    onMapping(trial.description);
    return make();
  }

  function take(): SourceRow[] {
    mapping ??= choose();
    const { encode } = mapping;
    const preamble = reader.header!.row.text;
    const rows = waiting;
    waiting = [];
    return rows.map(({ line, text, cells, fault }) => ({
      line,
      text,
      preamble,
      encode() {
        if (fault) throw new Error(fault);
        return encode(cells);
      },
    }));
  }

  for await (const text of texts) {
    for (const row of reader.push(text)) waiting.push(row);
    if (waiting.length > 0) characters += text.length;
    if (mapping || waiting.length >= SAMPLE_ROWS || characters > SAMPLE_CHARACTERS) yield take();
  }
  for (const row of reader.end()) waiting.push(row);
  if (waiting.length > 0) yield take();
}
