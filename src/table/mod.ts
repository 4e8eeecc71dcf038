/**
 * A sink of rows, from a Flink `CREATE TABLE` statement.
 *
 * @module
 */

import { ByteWriter } from "../base/bytes.ts";
import type { Codec } from "../base/codec.ts";
import { messageOf } from "../base/messages.ts";
import { checkOptions, FUNCTION, rule, TEXT } from "../base/options.ts";
import { refuse } from "../base/refusal.ts";
import { textOfFile } from "../base/text_file.ts";
import { TimeZone } from "../base/time/zone.ts";
import type { Sink } from "../delivery/sink.ts";
import { OPENGEMINI } from "../destinations/opengemini/dialect.ts";
import {
  OPENGEMINI_RULES,
  type OpenGeminiSinkOptions,
  openGeminiSinkWith,
} from "../destinations/opengemini/sink.ts";
import { NameTable } from "../line_protocol/writing/names.ts";
import { type Column, parseDdl } from "./ddl.ts";
import { Layout } from "./layout.ts";
import { errorAt } from "./tokens.ts";

/** What a row of a changelog does. */
export type RowKind =
  | "INSERT"
  | "UPDATE_BEFORE"
  | "UPDATE_AFTER"
  | "DELETE"
  | "+I"
  | "-U"
  | "+U"
  | "-D";

/** Options of {@linkcode tableSink}. Those of the sink win over the statement's. */
export interface TableSinkOptions<T = Record<string, unknown>, P = unknown>
  extends Omit<OpenGeminiSinkOptions<T, P>, "schema" | "converter"> {
  /** Reads a row's kind. Inserts and updates are written, in order; the rest are skipped. */
  rowKind?: ((row: T) => RowKind) | undefined;
  /**
   * The zone of times that name none, like `"Europe/Berlin"` or `"+02:00"`.
   *
   * @default "UTC"
   */
  timeZone?: string | undefined;
}

/** A sink of a table's rows. */
export interface TableSink<T = Record<string, unknown>, P = unknown> extends Sink<T, P> {
  /** The columns that are written, in the table's order, each with its SQL type's name and its role. */
  readonly columns: readonly { name: string; type: string; role: "tag" | "field" | "timestamp" }[];
}

const WRITES = new Map<unknown, boolean>(Object.entries({
  INSERT: true,
  "+I": true,
  UPDATE_AFTER: true,
  "+U": true,
  UPDATE_BEFORE: false,
  "-U": false,
  DELETE: false,
  "-D": false,
}));

const { schema: _1, converter: _2, ...SINK_RULES } = OPENGEMINI_RULES;
const RULES = {
  ...SINK_RULES,
  database: { ...SINK_RULES.database, required: false },
  rowKind: FUNCTION,
  timeZone: rule('a zone, like "Europe/Berlin" or "+02:00"', (name) => {
    try {
      return TEXT.test(name) && !!new TimeZone(name as string);
    } catch {
      return false;
    }
  }),
};

/**
 * A sink that writes rows to the table that `ddl` declares, as text or as a file's bytes. It
 * throws, with line and column, for what it cannot honour.
 *
 * @example
 * ```ts
 * import { tableSink } from "opengemini-sink/table";
 *
 * const sink = tableSink(`CREATE TABLE pumps (pump_id STRING, flow DOUBLE) WITH (
 *   'connector' = 'opengemini', 'database' = 'plant', 'tag-fields' = 'pump_id'
 * )`);
 * await ReadableStream.from([{ pump_id: "p1", flow: "12.5" }]).pipeTo(sink);
 * ```
 */
export function tableSink<T = Record<string, unknown>, P = unknown>(
  ddl: string | Uint8Array,
  options: TableSinkOptions<T, P> = {},
): TableSink<T, P> {
  checkOptions(options, RULES);
  const table = parseDdl(textOfFile(ddl, "tableSink"));
  const layout = new Layout(table);
  checkNames(layout);
  const { rowKind, timeZone = "UTC", ...given } = options;
  const set = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
  const config = { ordered: !!rowKind, precision: "ms" as const, ...layout.config, ...set };
  if (!config.database) throw errorAt(table.name, "the table needs the option 'database'");
  const { lossy, precision = "ms" } = config;
  const context = { out: new ByteWriter(), lossy, precision, zone: new TimeZone(timeZone) };

  function wrapCodec(codec: Codec, out: ByteWriter): Codec {
    context.out = out;
    if (!rowKind) return codec;
    const writes = (kind: unknown): boolean =>
      WRITES.get(kind) ?? refuse("the row's kind", kind, `give ${[...WRITES.keys()].join(", ")}`);
    return {
      append: (row) => writes(rowKind(row as T)) && codec.append(row),
      describe: (row) => codec.describe(row),
    };
  }

  const sink = openGeminiSinkWith<T, P>({ ...config, schema: layout.schema(context) }, {
    wrapCodec,
  });
  const roles = new Map([
    [layout.time, "timestamp"],
    ...layout.tags.map((column) => [column, "tag"]),
    ...layout.fields.map((column) => [column, "field"]),
  ] as [Column | undefined, "tag" | "field" | "timestamp"][]);
  const columns = table.columns.filter((column) => roles.has(column))
    .map((column) => ({
      name: column.name.text,
      type: column.type.text,
      role: roles.get(column)!,
    }));
  return Object.assign(sink, { columns });
}

/** Refuses, at its place, a column whose name openGemini cannot hold. */
function checkNames({ tags, fields }: Layout): void {
  const table = new NameTable(OPENGEMINI);
  for (const [role, columns] of [["tag", tags], ["field", fields]] as const) {
    for (const { name } of columns) {
      try {
        table.key(table.of("m"), role, name.text);
      } catch (error) {
        throw errorAt(name, messageOf(error));
      }
    }
  }
}
