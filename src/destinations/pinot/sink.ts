import { type Batch, recordsOf } from "../../base/batch.ts";
import { type ByteWriter, concat, toBytes, toText, viewOf } from "../../base/bytes.ts";
import type { Codec } from "../../base/codec.ts";
import { stringifyExactJson } from "../../base/json.ts";
import { show } from "../../base/messages.ts";
import {
  checkOptions,
  FUNCTION,
  integer,
  LOSSY,
  NAME,
  required,
  rule,
  without,
} from "../../base/options.ts";
import { type Lossy, refuse } from "../../base/refusal.ts";
import type { Destination } from "../../delivery/destination.ts";
import { resolveLimits } from "../../delivery/limits.ts";
import { checkNested, DELIVERY_RULES, type DeliveryOptions } from "../../delivery/options.ts";
import { createSink, type Sink } from "../../delivery/sink.ts";
import { jsonOf, unwrapped } from "../../delivery/transport/http/answer.ts";
import type { HttpClient } from "../../delivery/transport/http/client.ts";
import { basicAuth, parseConnection, queryOf } from "../../delivery/transport/http/connection.ts";
import { type Verdict, WRITTEN } from "../../delivery/transport/verdict.ts";
import { describeRow, rowOf, snapshot } from "../row_values.ts";
import { Table } from "./table.ts";

/** What a segment's name is made of. */
export interface Segment {
  /** The table's name. */
  table: string;
  /** The least event time of its rows, if they have any. */
  minTime: number | undefined;
  /** The greatest. */
  maxTime: number | undefined;
  /** The `segmentNamePostfix` option. */
  postfix: string | undefined;
  /** Names these very rows, in every retry and after a crash. */
  id: string;
}

/** Options of {@linkcode pinotSink}. */
export interface PinotSinkOptions<T = Record<string, unknown> | string, P = unknown>
  extends Omit<DeliveryOptions<T, P>, "batchSize"> {
  /**
   * The controller's base address, or those of several controllers. It may include `user:password@`.
   *
   * @default "http://localhost:9000"
   */
  url?: string | URL | readonly (string | URL)[] | undefined;
  /** The offline table, without `_OFFLINE`. */
  table: string;
  /**
   * Makes a row of a record: an object, or its JSON.
   *
   * @default the record itself
   */
  serialize?: ((record: T) => string | object) | undefined;
  /**
   * Returns a record's time, for segment names.
   *
   * @default the table's time column
   */
  eventTime?: ((record: T) => number | bigint | Date) | undefined;
  /**
   * Rows in a segment.
   *
   * @default 100000
   */
  maxRowsPerSegment?: number | undefined;
  /**
   * Stands before the id in the default names.
   *
   * @default none
   */
  segmentNamePostfix?: string | undefined;
  /**
   * Names a segment. It must give the same name for the same input, in every run. A name without
   * the id gets it appended, since a name that is used again replaces the first segment.
   *
   * @default TABLE_MINTIME_MAXTIME_POSTFIX_ID
   */
  segmentName?: ((segment: Segment) => string) | undefined;
  /**
   * What to do with a value that would be altered.
   *
   * @default "reject"
   */
  lossy?: Lossy | undefined;
}

const SEGMENT_NAME = rule(
  "up to 200 letters, digits, and _ . -",
  (v) => typeof v === "string" && /^[\w.-]{1,200}$/.test(v),
);
const RULES = {
  ...without(DELIVERY_RULES, "batchSize"),
  table: required(NAME),
  serialize: FUNCTION,
  eventTime: FUNCTION,
  maxRowsPerSegment: integer(1),
  segmentNamePostfix: SEGMENT_NAME,
  segmentName: FUNCTION,
  lossy: LOSSY,
};

/** A request makes a segment, and the controller takes one at a time. */
export const PINOT_DEFAULTS = {
  adaptive: false,
  // Adaptive sizing may only shrink a segment.
  growsBatches: false,
  batchSize: 100_000,
  flushIntervalMs: 60_000,
  maxInFlight: 1,
  maxBatchBytes: 32 << 20,
  maxBufferedBytes: 64 << 20,
  maxBufferedRecords: 200_000,
  requestTimeoutMs: 120_000,
};

/** A record is its event time as a double, which is NaN for none, and then a line of JSON. */
const TIME_BYTES = 8;
/** What stands before the cause of an error. The cause may quote a row, so patterns are anchored. */
const PREFIX = /^[\w ]+ when ingesting file into table: \S+\. ([\w.$]+(Exception|Error): )*/;
/** These come before a segment is built, so nothing is stored. Every other 500 is passing. */
const ROW_FAULTS = [
  /^Caught exception while transforming (data type|complex types)/,
  /^Caught exception while (evaluation transform|executing filter) function/,
  /^Invalid (segment start\/end time|format)/,
  // The JSON parser ends its messages so.
  /\n at \[Source: .*\s*$/,
  // Newer releases put one of these in the place of the cause.
  /^(Caught exception while reading data|Error occurred while reading row)/,
  // A column whose maxLengthExceedStrategy is ERROR.
  /^Throwing exception as value/,
];
const MISSING_TABLE = /^Table: \S+ not found/;

function defaultName({ table, minTime, maxTime, postfix, id }: Segment): string {
  return [table, minTime, maxTime, postfix, id].filter((part) => part !== undefined).join("_");
}

class Pinot implements Destination {
  readonly identity: string;
  readonly pingPath = "/health";
  readonly identifiesBatches = true;
  readonly headers: Record<string, string>;
  /** The postfix, so that a held batch keeps its name when the option changes. */
  readonly layout: string;
  readonly #options: PinotSinkOptions<never>;
  readonly #name: string;
  #table: Table | undefined;

  constructor(options: PinotSinkOptions<never>, authorization: string | undefined) {
    this.#options = options;
    this.#name = options.table.replace(/_OFFLINE$/, "");
    this.identity = `Pinot ${queryOf({ table: this.#name })}`;
    this.headers = authorization ? { authorization } : {};
    this.layout = options.segmentNamePostfix ?? "";
  }

  async prepare(client: HttpClient): Promise<Verdict> {
    const table = await Table.read(client, this.#name);
    if (!(table instanceof Table)) return table;
    this.#table = table;
    return WRITTEN;
  }

  codec(out: ByteWriter): Codec {
    const { serialize, eventTime, lossy } = this.#options;
    const target = { out, lossy };
    let given: unknown;
    return {
      snapshot: (record) => this.#table ? record : snapshot(record),
      append: (record) => {
        given = "";
        given = serialize ? serialize(record as never) : record;
        const table = this.#table!;
        const row = table.check(rowOf(given), target);
        const time = eventTime ? eventTime(record as never) : row[table.timeColumn ?? ""];
        if (eventTime && !isFinite(Number(time))) {
          refuse("the event time", time, "give a number, a bigint or a Date");
        }
        out.reserve(TIME_BYTES);
        out.view.setFloat64(out.length, Number(time), true);
        out.length += TIME_BYTES;
        out.utf8(`${stringifyExactJson(row)}\n`);
        return true;
      },
      describe: () => describeRow(given, (hex) => hex),
    };
  }

  textOf(record: Uint8Array): string {
    return toText(record.subarray(TIME_BYTES, -1));
  }

  async send(batch: Batch, client: HttpClient): Promise<Verdict> {
    const records = recordsOf(batch);
    const rows = concat(records.map((record) => record.subarray(TIME_BYTES)));
    const batchConfigMapStr = JSON.stringify({
      inputFormat: "json",
      "segmentNameGenerator.type": "fixed",
      "segmentNameGenerator.configs.segment.name": this.#nameOf(batch, records),
    });
    // The part is compressed, not the request. The id is in no row, so it can be the boundary.
    const head =
      `--${batch.id}\r\nContent-Disposition: form-data; name="file"; filename="rows.json"\r\n\r\n`;
    const body = concat([
      toBytes(head),
      await client.compress(rows),
      toBytes(`\r\n--${batch.id}--\r\n`),
    ]);
    const query = queryOf({ tableNameWithType: `${this.#name}_OFFLINE`, batchConfigMapStr });
    const path = `/ingestFromFile?${query}`;
    const headers = { "content-type": `multipart/form-data; boundary=${batch.id}` };
    const answer = unwrapped(await client.request(path, { body, headers }));
    const { status } = jsonOf(answer);
    if (answer.status === 200 && String(status).startsWith("Successfully ingested")) return WRITTEN;
    const cause = answer.text.replace(PREFIX, "");
    if (MISSING_TABLE.test(cause)) return client.missing(answer);
    return ROW_FAULTS.some((pattern) => pattern.test(cause))
      ? { kind: "refused", reason: client.redact(answer.text) }
      : client.verdictByStatus(answer);
  }

  #nameOf({ id, layout }: Batch, records: Uint8Array[]): string {
    const times = Float64Array.from(records, (record) => viewOf(record).getFloat64(0, true)).filter(
      isFinite,
    ).sort();
    const segment = {
      table: this.#name,
      minTime: times.at(0),
      maxTime: times.at(-1),
      postfix: layout || undefined,
      id,
    };
    const name = this.#options.segmentName?.(segment) ??
      defaultName(segment).replace(/[^\w.-]/g, "");
    if (!SEGMENT_NAME.test(name)) {
      throw new Error(`A segment's name is ${show(name)}: it must be ${SEGMENT_NAME.expected}`);
    }
    return name.includes(id) ? name : `${name}_${id}`;
  }
}

/**
 * A `WritableStream` that uploads rows to an offline Pinot table, a segment for each batch. It
 * checks them against the table's schema, and hands back each row that Pinot would alter.
 *
 * @throws {TypeError} For an option that is missing, unknown or of a wrong value.
 * @throws {RangeError} For two limits that conflict.
 *
 * @example
 * ```ts
 * import { pinotSink } from "opengemini-sink/pinot";
 *
 * const sink = pinotSink({ url: "http://localhost:9000", table: "climate" });
 * await sink.send([{ sensor: "attic", celsius: 21.5, at: Date.now() }]);
 * ```
 */
export function pinotSink<T = Record<string, unknown> | string, P = unknown>(
  options: PinotSinkOptions<T, P>,
): Sink<T, P> {
  checkOptions(options, RULES);
  const own = {
    ...options as unknown as PinotSinkOptions<never>,
    batchSize: options.maxRowsPerSegment,
  };
  checkNested(own);
  const connection = parseConnection(own, "http://localhost:9000");
  const limits = resolveLimits(own, PINOT_DEFAULTS);
  return createSink(new Pinot(own, basicAuth(connection)), {
    options: own,
    connection,
    limits,
  });
}
