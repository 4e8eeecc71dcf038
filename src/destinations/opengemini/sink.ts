import { SYSTEM_CLOCK } from "../../base/async/clock.ts";
import { BOOLEAN, checkOptions, NAME, required } from "../../base/options.ts";
import type { Sink } from "../../delivery/sink.ts";
import {
  basicAuth,
  type Connection,
  parseConnection,
  queryOf,
} from "../../delivery/transport/http/connection.ts";
import { MAX_LINE_BYTES } from "../../line_protocol/grammar.ts";
import type { LineInput } from "../../line_protocol/record_options.ts";
import { NameTable } from "../../line_protocol/writing/names.ts";
import {
  LINE_SINK_RULES,
  type LineOverrides,
  lineSink,
  type LineSinkOptions,
} from "../line_sink.ts";
import { longestWriteMs } from "./cost.ts";
import { OPENGEMINI } from "./dialect.ts";
import { OpenGeminiWriter, pointsOf } from "./writer.ts";

/** Options of {@linkcode openGeminiSink}. */
export interface OpenGeminiSinkOptions<T = LineInput, P = unknown> extends LineSinkOptions<T, P> {
  /**
   * The database to write to. The type lets it come from a spread configuration.
   *
   * @default none; it is required
   */
  database?: string | undefined;
  /**
   * Says that the measurements are in the column store, which stores a row again each time that it
   * is sent. Only a user who may not read needs this, since the sink asks the server otherwise.
   *
   * @default what the server says
   */
  columnStore?: boolean | undefined;
}

export const OPENGEMINI_RULES = {
  ...LINE_SINK_RULES,
  database: required(NAME),
  columnStore: BOOLEAN,
};

/** The value of the `Authorization` header, if there are credentials. */
export function authorizationOf(token: string | undefined, login: Connection): string | undefined {
  if (!token) return basicAuth(login);
  // "user:password" is a Token to openGemini, and anything else a JWT.
  return `${token.includes(":") ? "Token" : "Bearer"} ${token}`;
}

/**
 * A `WritableStream` that writes records to openGemini. Each record is written
 * exactly, held durably, or handed back with the reason.
 *
 * @throws {TypeError} For an option that is missing, unknown or of a wrong value.
 * @throws {RangeError} For two limits that conflict.
 *
 * @example
 * ```ts
 * import { openGeminiSink } from "opengemini-sink";
 *
 * type Reading = { sensor: string; celsius: number; at: Date };
 * declare const readings: ReadableStream<Reading>;
 *
 * await readings.pipeTo(openGeminiSink<Reading>({
 *   database: "plant",
 *   measurement: "climate",
 *   schema: { tags: ["sensor"], fields: { celsius: "float" }, timestamp: "at" },
 * }));
 * ```
 */
export function openGeminiSink<T = LineInput, P = unknown>(
  options: OpenGeminiSinkOptions<T, P>,
): Sink<T, P> {
  return openGeminiSinkWith(options, {});
}

/** `openGeminiSink`, with some of its parts replaced. */
export function openGeminiSinkWith<T, P>(
  options: OpenGeminiSinkOptions<T, P>,
  overrides: LineOverrides,
): Sink<T, P> {
  checkOptions(options, OPENGEMINI_RULES);
  const { database = "", retentionPolicy, createDatabase = true, columnStore } = options;
  const connection = parseConnection(options, "http://localhost:8086");
  const authorization = authorizationOf(options.token, connection);
  const table = new NameTable(OPENGEMINI, options.lossy);
  const place = queryOf({ db: database, rp: retentionPolicy });
  const target = { place, database, retentionPolicy, createDatabase, columnStore };
  const writer = new OpenGeminiWriter(target, table, overrides.clock ?? SYSTEM_CLOCK);
  return lineSink(
    {
      identity: `openGemini ${place}`,
      headers: authorization ? { authorization } : {},
      maxLineBytes: MAX_LINE_BYTES,
      connection,
      table,
      send: (batch, client) => writer.send(batch, client),
      longestWriteMs: (batch) => longestWriteMs(pointsOf(batch)),
      onInherited: (batch) => writer.inherit(batch),
    },
    options,
    overrides,
  );
}
