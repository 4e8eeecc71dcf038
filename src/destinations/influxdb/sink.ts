import type { Batch } from "../../base/batch.ts";
import { BOOLEAN, checkOptions, NAME, oneOf } from "../../base/options.ts";
import type { Overrides, Sink } from "../../delivery/sink.ts";
import type { HttpClient } from "../../delivery/transport/http/client.ts";
import { parseConnection } from "../../delivery/transport/http/connection.ts";
import type { Verdict } from "../../delivery/transport/verdict.ts";
import type { LineInput } from "../../line_protocol/record_options.ts";
import { NameTable } from "../../line_protocol/writing/names.ts";
import { LINE_SINK_RULES, lineSink, type LineSinkOptions } from "../line_sink.ts";
import { checkpointPointWriter } from "./checkpoint_point.ts";
import { DIALECTS } from "./dialects.ts";
import { InfluxDbWriter, type Version } from "./writer.ts";

/** Options of {@linkcode influxDbSink}. */
export interface InfluxDbSinkOptions<T = LineInput, P = unknown> extends LineSinkOptions<T, P> {
  /**
   * The server's base address, or those of several nodes. It may include `user:password@`.
   *
   * @default "http://localhost:8086", or port 8181 for version 3
   */
  url?: string | URL | readonly (string | URL)[] | undefined;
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
const VERSIONS: Record<Version, { needs: Option; lacks: Option[] }> = {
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
  const version = versionOf(options);
  const connection = parseConnection(options, `http://localhost:${version === 3 ? 8181 : 8086}`);
  const writer = new InfluxDbWriter(version, options, connection);
  const { checkpoint, checkpointPoint } = options;
  if (checkpointPoint && !checkpoint) {
    throw new TypeError('Option "checkpoint" is missing: "checkpointPoint" needs it');
  }
  const send = (batch: Batch, client: HttpClient): Promise<Verdict> => writer.send(batch, client);
  const server = {
    identity: writer.identity,
    headers: writer.headers,
    checkpointRecord: checkpointPoint ? checkpointPointWriter(checkpoint!.id, send) : undefined,
    connection,
    table: new NameTable(DIALECTS[version]),
    send,
  };
  return lineSink(server, options, overrides);
}

/** The server's version. It throws if the other options do not suit that version. */
function versionOf<T, P>(options: InfluxDbSinkOptions<T, P>): Version {
  const { version = options.bucket ? 2 : 1 } = options;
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
  return version;
}
