/**
 * A sink of rows, from a Flink `CREATE TABLE` statement.
 *
 * @module
 */

import { attempt } from "../base/attempt.ts";
import { checkOptions, FUNCTION, rule, TEXT, without } from "../base/options.ts";
import { TimeZone } from "../base/time/zone.ts";
import type { Sink } from "../delivery/sink.ts";
import {
  OPENGEMINI_RULES,
  type OpenGeminiSinkOptions,
  openGeminiSinkWith,
} from "../destinations/opengemini/sink.ts";
import { planTable } from "./plan.ts";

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
  /**
   * Reads a row's kind. Inserts and updates are written, in order; the rest are skipped.
   *
   * @default none; every row is an insert
   */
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

const RULES = {
  ...without(OPENGEMINI_RULES, "schema", "converter"),
  database: { ...OPENGEMINI_RULES.database, required: false },
  rowKind: FUNCTION,
  timeZone: rule('a zone, like "Europe/Berlin" or "+02:00"', isZone),
};

function isZone(name: unknown): boolean {
  return TEXT.test(name) && attempt(() => new TimeZone(name as string)) !== undefined;
}

/**
 * A sink that writes rows to the table that `ddl` declares, as text or as a file's bytes.
 *
 * @throws {SyntaxError} With line and column, for a statement that it cannot honour.
 * @throws {TypeError} For a wrong option.
 *
 * @example
 * ```ts
 * import { tableSink } from "opengemini-sink/table";
 *
 * const sink = tableSink(`CREATE TABLE pumps (pump_id STRING, flow DOUBLE) WITH (
 *   'connector' = 'opengemini', 'database' = 'plant', 'tag-fields' = 'pump_id'
 * )`);
 * await sink.send({ pump_id: "p1", flow: "12.5" });
 * ```
 */
export function tableSink<T = Record<string, unknown>, P = unknown>(
  ddl: string | Uint8Array,
  options: TableSinkOptions<T, P> = {},
): TableSink<T, P> {
  checkOptions(options, RULES);
  const { rowKind, timeZone, ...given } = options;
  const { config, schema, wrapCodec, columns } = planTable(ddl, given, { rowKind, timeZone });
  const sink = openGeminiSinkWith<T, P>({ ...config, schema: schema as never }, { wrapCodec });
  return Object.assign(sink, { columns });
}
