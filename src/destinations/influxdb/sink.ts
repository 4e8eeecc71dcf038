import { type Batch, batchOf } from "../../base/batch.ts";
import { toBytes } from "../../base/bytes.ts";
import { BOOLEAN, checkOptions, NAME, oneOf } from "../../base/options.ts";
import type { Overrides, Sink } from "../../delivery/sink.ts";
import type { Answer } from "../../delivery/transport/http/answer.ts";
import type { HttpClient } from "../../delivery/transport/http/client.ts";
import { basicAuth, parseConnection } from "../../delivery/transport/http/connection.ts";
import { queryOf } from "../../delivery/transport/http/connection.ts";
import type { Transport } from "../../delivery/transport/transport.ts";
import type { Verdict } from "../../delivery/transport/verdict.ts";
import type { LineInput } from "../../line_protocol/record_options.ts";
import { formatPoint } from "../../line_protocol/writing/format.ts";
import { NameTable } from "../../line_protocol/writing/names.ts";
import { timeOf } from "../line_answers.ts";
import { LINE_SINK_RULES, lineSink, type LineSinkOptions } from "../line_sink.ts";
import { LINE_HEADERS, postLines } from "../post_lines.ts";
import { verdictOf, verdictOfV3 } from "./answers.ts";
import { DIALECTS } from "./dialects.ts";
import { Session } from "./session.ts";

/** Options of {@linkcode influxDbSink}. */
export interface InfluxDbSinkOptions<T = LineInput, P = unknown> extends LineSinkOptions<T, P> {
  /**
   * The server's major version.
   *
   * @default 2 with `bucket`, and 1 without
   */
  version?: 1 | 2 | 3 | undefined;
  /**
   * The database, which versions 1 and 3 need.
   *
   * @default none
   */
  database?: string | undefined;
  /**
   * The bucket, which version 2 needs. For 1.8 it is `database/retention policy`.
   *
   * @default none
   */
  bucket?: string | undefined;
  /**
   * The bucket's organization, in version 2.
   *
   * @default none
   */
  org?: string | undefined;
  /**
   * Writes `checkpoint checkpoint="ID" TIME` after each commit, with the checkpoint's id and the
   * time of the latest record.
   *
   * @default false
   */
  checkpointPoint?: boolean | undefined;
}

const RULES = {
  ...LINE_SINK_RULES,
  version: oneOf(1, 2, 3),
  database: NAME,
  bucket: NAME,
  org: NAME,
  checkpointPoint: BOOLEAN,
};

type Option = keyof InfluxDbSinkOptions;

/** For each version: the option that it needs, and those that it has no use for. */
const VERSIONS: Record<1 | 2 | 3, { needs: Option; lacks: Option[] }> = {
  1: { needs: "database", lacks: ["bucket", "org"] },
  2: { needs: "bucket", lacks: ["database", "retentionPolicy"] },
  3: { needs: "database", lacks: ["bucket", "org", "retentionPolicy", "username"] },
};

/**
 * A `WritableStream` that writes to InfluxDB 1, 2 or 3. It takes the records that
 * `openGeminiSink` takes, and keeps the same promise.
 *
 * @throws {TypeError} For an option that is missing, unknown or of a wrong value.
 * @throws {RangeError} For two limits that conflict.
 *
 * @example
 * ```ts
 * import { influxDbSink } from "opengemini-sink/influxdb";
 *
 * const sink = influxDbSink({ org: "acme", bucket: "plant", token: "secret" });
 * await sink.send("climate,room=attic celsius=21.5");
 * ```
 */
export function influxDbSink<T = LineInput, P = unknown>(
  options: InfluxDbSinkOptions<T, P>,
): Sink<T, P> {
  return influxDbSinkWith(options, {});
}

/** `influxDbSink`, with some of its parts replaced. */
export function influxDbSinkWith<T, P>(
  options: InfluxDbSinkOptions<T, P>,
  overrides: Overrides,
): Sink<T, P> {
  checkOptions(options, RULES);
  const { database: db, retentionPolicy: rp, bucket, org, token, checkpoint } = options;
  const { version = bucket ? 2 : 1 } = options;
  const { needs, lacks } = VERSIONS[version];
  const stray = lacks.find((name) => options[name] !== undefined);
  if (stray) {
    throw new TypeError(
      `InfluxDB ${version} has no use for "${stray}". Remove it, or set "version"`,
    );
  }
  if (!options[needs]) {
    throw new TypeError(`Option "${needs}" is missing: InfluxDB ${version} needs it`);
  }
  if (options.checkpointPoint && !checkpoint) {
    throw new TypeError('Option "checkpoint" is missing: "checkpointPoint" needs it');
  }
  const connection = parseConnection(options, `http://localhost:${version === 3 ? 8181 : 8086}`);
  const table = new NameTable(DIALECTS[version]);
  const query = queryOf({ db, rp, bucket, org });
  const session = version === 2 && connection.username ? new Session(connection) : undefined;
  const scheme = version === 2 || (version === 1 && token?.includes(":")) ? "Token" : "Bearer";
  const authorization = token ? `${scheme} ${token}` : !session && basicAuth(connection);

  function post(batch: Batch, client: HttpClient): Promise<Answer | Verdict> {
    if (version === 1) {
      return postLines(client, batch, {
        place: query,
        database: db!,
        createDatabase: options.createDatabase ?? true,
      });
    }
    // Without a precision, version 3 guesses one.
    const path = version === 2
      ? `/api/v2/write?${query}&precision=ns`
      : `/api/v3/write_lp?${query}&precision=nanosecond`;
    const once = (headers = {}): Promise<Answer> =>
      client.post(path, batch.bytes, { ...LINE_HEADERS, ...headers });
    return session?.run(client, once) ?? once();
  }

  let checkpointPoints: Promise<unknown> = Promise.resolve();

  /** A checkpoint point is not the user's record, so it gets one try and is not counted. */
  function checkpointRecord(
    latest: Uint8Array,
    transport: Pick<Transport, "attempt">,
  ): Promise<unknown> {
    const point = {
      measurement: "checkpoint",
      fields: { checkpoint: checkpoint!.id },
      timestamp: timeOf(latest),
    };
    const batch = batchOf([toBytes(`${formatPoint(point)}\n`)], "", "");
    const sent = transport.attempt({
      order: Infinity,
      isUrgent: false,
      isWanted: () => true,
      records: () => 0,
      run: (client) => send(batch, client),
    });
    return checkpointPoints = checkpointPoints.then(() => sent).then(() => {});
  }

  async function send(batch: Batch, client: HttpClient): Promise<Verdict> {
    const answer = await post(batch, client);
    if ("kind" in answer) return answer;
    return (version === 3 ? verdictOfV3 : verdictOf)(answer, batch, {
      client,
      dialect: table.dialect,
    });
  }

  return lineSink(
    {
      identity: `InfluxDB ${version} ${query}`,
      headers: authorization ? { authorization } : {},
      checkpointRecord: options.checkpointPoint ? checkpointRecord : undefined,
      connection,
      table,
      send,
    },
    options,
    overrides,
  );
}
