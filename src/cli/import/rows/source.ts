// What CSV and NDJSON share: their rows become line protocol, and each keeps its line's number.

import { ByteWriter, toBytes } from "../../../base/bytes.ts";
import type { Codec } from "../../../base/codec.ts";
import { messageOf } from "../../../base/messages.ts";
import { RecentMap } from "../../../base/recent_map.ts";
import type { Lossy } from "../../../base/refusal.ts";
import { OPENGEMINI } from "../../../destinations/opengemini/dialect.ts";
import { type CodecSettings, LineCodec, toStandard } from "../../../line_protocol/codec.ts";
import { BACKSLASH, MAX_LINE_BYTES } from "../../../line_protocol/grammar.ts";
import { indexOfByte } from "../../../line_protocol/words.ts";
import type { LineSettings } from "../../../line_protocol/writing/line_writer.ts";
import { NameTable } from "../../../line_protocol/writing/names.ts";
import { NumberedLines } from "../../../line_protocol/writing/numbered_lines.ts";
import type { Origin } from "../../rejects.ts";
import type { ColumnSettings } from "../settings.ts";

/** One row of a file. */
export interface SourceRow {
  readonly line: number;
  readonly text: string;
  readonly origin: Origin;
  /** It stands for this many good rows, one on each line of its text, and encodes them all. */
  readonly count?: number | undefined;
  /** Its line of standard line protocol, in nanoseconds. It throws if the row is bad. */
  encode(): Uint8Array;
}

/** What a reader of rows works with. */
export interface RowContext {
  readonly settings: ColumnSettings;
  /** The measurement of rows that name none. It throws if there is none. */
  measurement(): string;
  /** Is told what the columns become. */
  onPlan(description: string[]): void;
}

export function delimiterFlags(delimiter: string): string[] {
  return ["--delimiter", delimiter === "\t" ? "tab" : delimiter];
}

/** Makes the function that encodes a record as the sink would, and throws as it would. */
export function lineEncoder(
  settings: Pick<CodecSettings, "measurement" | "schema" | "precision" | "lossy" | "defaultTags">,
  wrap = (codec: Codec, _out: ByteWriter): Codec => codec,
): (record: unknown) => Uint8Array {
  const { measurement, schema, precision, lossy, defaultTags } = settings;
  const out = new ByteWriter();
  const codec = wrap(
    new LineCodec(out, { measurement, schema, precision, defaultTags, ...lineSettings(lossy) }),
    out,
  );
  return (record) => {
    out.length = 0;
    codec.append(record);
    const { data, view, length } = out;
    if (indexOfByte(view, 0, length, BACKSLASH) === length) return data.subarray(0, length - 1);
    return toBytes(toStandard(data.subarray(0, length), OPENGEMINI));
  };
}

/** With these, a writer refuses what the sink would. */
export function lineSettings(lossy: Lossy | undefined): LineSettings {
  return {
    lossy,
    table: new NameTable(OPENGEMINI, lossy),
    stamps: false,
    maxBytes: MAX_LINE_BYTES,
  };
}

/** More rows than this are never between the file and the server's answer, with the default buffer. */
const RECENT_ROWS = 140_000;

/** The latest rows by their lines, so that one which the server refuses can be shown as it was. */
export type RecentRows = RecentMap<number, Pick<SourceRow, "text" | "origin">>;

export function recentRows(): RecentRows {
  return new RecentMap(RECENT_ROWS);
}

function remember(recent: RecentRows, { line, text, origin, count }: SourceRow): void {
  if (count === undefined) return recent.set(line, { text, origin });
  for (const [i, own] of text.split(/\r?\n/, count).entries()) {
    recent.set(line + i, { text: own, origin });
  }
}

/** The line protocol of `groups` of rows. `onFault` gets the bad rows, after the bytes of their group are taken. */
export async function* encodeRows(
  groups: AsyncIterable<SourceRow[]>,
  onFault: (row: SourceRow, reason: string) => Promise<void>,
  recent: RecentRows | undefined,
): AsyncGenerator<Uint8Array> {
  const lines = new NumberedLines();
  for await (const rows of groups) {
    const faults: [SourceRow, string][] = [];
    for (const row of rows) {
      try {
        lines.add(row.encode(), row.line, row.count);
        if (recent) remember(recent, row);
      } catch (error) {
        faults.push([row, messageOf(error)]);
      }
    }
    yield lines.take();
    for (const [row, reason] of faults) await onFault(row, reason);
  }
}
