import type { Batch } from "../../base/batch.ts";
import { BOOLEAN, checkOptions, NAME, required } from "../../base/options.ts";
import { OPENGEMINI } from "./dialect.ts";
import { type Verdict, WRITTEN } from "../../delivery/transport/verdict.ts";
import { basicAuth, parseConnection } from "../../delivery/transport/connection.ts";
import {
  LINE_SINK_RULES,
  type LineOverrides,
  lineSink,
  type LineSinkOptions,
} from "../line_sink.ts";
import { type HttpClient, queryOf, unwrapped } from "../../delivery/transport/http.ts";
import type { Sink } from "../../delivery/sink.ts";
import { MAX_LINE_BYTES } from "../../line_protocol/grammar.ts";
import { NameTable } from "../../line_protocol/writing/names.ts";
import type { LineInput } from "../../line_protocol/record_options.ts";
import { postLines, refusal } from "../line_answers.ts";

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
   * is sent. After a partial write, the sink then hands back the whole request and resends nothing.
   *
   * @default false
   */
  columnStore?: boolean | undefined;
}

export const OPENGEMINI_RULES = {
  ...LINE_SINK_RULES,
  database: required(NAME),
  columnStore: BOOLEAN,
};

// Its statuses do not say whether to retry, so its messages decide. These are
// tested from the start of the message, since the rest may quote a user's text.
const PASSING =
  /^(partial write: )?(readonly now|server is closing|disable write|can't map point to shard|engine is closed|this node is readonly|cannot read influx line protocol data: cannot read a block)/;
/** After this many refusals in a row for the series limit, every line is taken to be over it. */
const MAX_LIMITED_REQUESTS = 20;
const RECORD_FAULT =
  /^(partial write|field type conflict)|duplicate tag|point without fields|too many (field|tag) keys|too long line/;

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
  const { database: db = "", retentionPolicy: rp, token } = options;
  const connection = parseConnection(options, "http://localhost:8086");
  const table = new NameTable(OPENGEMINI);
  const query = queryOf({ db, rp });
  const to = { path: `/write?${query}`, creates: options.createDatabase !== false && db };
  // "user:password" is a Token to openGemini, and anything else a JWT.
  const authorization = token
    ? `${token.includes(":") ? "Token" : "Bearer"} ${token}`
    : basicAuth(connection);

  let limitedRequests = 0;

  async function send(batch: Batch, client: HttpClient): Promise<Verdict> {
    const result = await postLines(client, batch, to);
    if ("kind" in result) return result;
    if (result.status === 204) return limitedRequests = 0, WRITTEN;
    const answer = unwrapped(result);
    const { status, text } = answer;
    if (PASSING.test(text)) return client.retry(answer);
    if (text.startsWith("retention policy not found")) {
      return { kind: "fatal", error: client.errorOf(answer, "Create it first") };
    }
    if ((status === 400 || status === 500) && RECORD_FAULT.test(text)) {
      const appends = options.columnStore || /primary key|column store/.test(text);
      // A series limit does not say which lines are over it, or how many.
      const isLimited = /too many series/.test(text) && ++limitedRequests > MAX_LIMITED_REQUESTS;
      const droppedAll = text.endsWith(` dropped=${batch.ends.length}`);
      const message = appends
        ? `with "columnStore", the server may have this record: ${text}`
        : text;
      return refusal(message, batch, { client, table }, appends || isLimited || droppedAll);
    }
    return client.verdictByStatus(answer);
  }

  return lineSink(
    {
      identity: `openGemini ${query}`,
      headers: authorization ? { authorization } : {},
      maxLineBytes: MAX_LINE_BYTES,
      connection,
      table,
      send,
    },
    options,
    overrides,
  );
}
