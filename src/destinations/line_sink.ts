// What the sinks of line protocol share.

import { ByteWriter } from "../base/bytes.ts";
import type { Codec } from "../base/codec.ts";
import { BOOLEAN, NAME, oneOf, rule, type Rules, secret } from "../base/options.ts";
import type { Destination } from "../delivery/destination.ts";
import { resolveLimits } from "../delivery/limits.ts";
import { checkNested, DELIVERY_RULES, type DeliveryOptions } from "../delivery/options.ts";
import { createSink, type Overrides, type Sink } from "../delivery/sink.ts";
import type { Connection } from "../delivery/transport/http/connection.ts";
import { type CodecSettings, LineCodec, toStandard } from "../line_protocol/codec.ts";
import { seriesKey } from "../line_protocol/reading/series_key.ts";
import { RECORD_RULES, type RecordOptions } from "../line_protocol/record_options.ts";
import type { NameTable } from "../line_protocol/writing/names.ts";
import { Nudger } from "../line_protocol/writing/nudger.ts";
import { pointOf } from "./line_answers.ts";

/** The options of every sink of line protocol. */
export interface LineSinkOptions<T, P = unknown> extends RecordOptions<T>, DeliveryOptions<T, P> {
  /**
   * Authenticates in the place of `username` and `password`.
   *
   * @default none
   */
  token?: string | undefined;
  /**
   * The retention policy to write to.
   *
   * @default the database's default policy
   */
  retentionPolicy?: string | undefined;
  /**
   * Creates the database when the server says that it is missing.
   *
   * @default true
   */
  createDatabase?: boolean | undefined;
  /**
   * The last write to a series and time wins, whatever the retries.
   *
   * @default false
   */
  ordered?: boolean | undefined;
  /**
   * What becomes of a record that has the series and time of another. With `"merge"`, the server
   * makes one point of them. `"nudge"` moves the later record to the next free nanosecond, if the
   * earlier is among about the latest 50,000.
   *
   * @default "merge"
   */
  sameTime?: "merge" | "nudge" | undefined;
}

export const LINE_SINK_RULES: Rules<LineSinkOptions<never>> = {
  ...DELIVERY_RULES,
  ...RECORD_RULES,
  token: secret(
    rule("printable ASCII", (v) => typeof v === "string" && /^[ -~]+$/.test(v), "text"),
  ),
  retentionPolicy: NAME,
  createDatabase: BOOLEAN,
  ordered: BOOLEAN,
  sameTime: oneOf("merge", "nudge"),
};

/** One kind of server that takes line protocol. */
export interface LineServer extends
  Pick<
    Destination,
    "identity" | "headers" | "send" | "longestWriteMs" | "onInherited" | "checkpointRecord"
  > {
  connection: Connection;
  table: NameTable;
  /** The longest line that it takes, with its newline. */
  maxLineBytes?: number;
}

/** What a caller inside this package may change. */
export interface LineOverrides extends Overrides, Pick<CodecSettings, "onLine"> {
  /** Stands between the stream's records and their codec. */
  wrapCodec?: (codec: Codec, out: ByteWriter) => Codec;
}

/** A sink that writes line protocol to `server`. */
export function lineSink<T, P>(
  server: LineServer,
  given: LineSinkOptions<T, P>,
  overrides: LineOverrides,
): Sink<T, P> {
  const options = given as unknown as LineSinkOptions<never>;
  const { connection, table, maxLineBytes = Infinity } = server;
  const { dialect } = table;
  checkNested(options);
  if (options.token && connection.username) {
    throw new TypeError('Give "token", or "username" and "password", not both');
  }
  if (options.maxRecordBytes! > maxLineBytes) {
    throw new RangeError(
      `Option "maxRecordBytes" is ${options.maxRecordBytes}: ` +
        `${dialect.name} takes lines of at most ${maxLineBytes} bytes`,
    );
  }
  const limits = resolveLimits(options);
  const maxBytes = limits.maxRecordBytes;
  const nudger = options.sameTime === "nudge" ? new Nudger() : undefined;
  const settings: CodecSettings = {
    ...options,
    table,
    maxBytes,
    nudger,
    stamps: true,
    sortsFields: true,
    onLine: overrides.onLine,
  };
  // A wrong schema must throw before the engine takes over a checkpoint.
  new LineCodec(new ByteWriter(), settings);
  const { wrapCodec = (codec: Codec): Codec => codec } = overrides;
  const destination: Destination = {
    ...server,
    pingPath: "/ping",
    codec: (out, framing) =>
      wrapCodec(new LineCodec(out, { ...settings, wholeLines: framing !== "stream" }), out),
    pointCodec: (out, precision) =>
      new LineCodec(out, { ...settings, schema: undefined, converter: undefined, precision }),
    textOf: (record) => toStandard(record, dialect),
    keyOf: seriesKey,
    nudger,
    onRefused: (record) => table.forget(pointOf(record, dialect)),
  };
  return createSink(destination, { options, connection, limits, overrides });
}
