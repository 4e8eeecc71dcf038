import { type Batch, range } from "../../base/batch.ts";
import { type ByteWriter, toText } from "../../base/bytes.ts";
import type { Codec, Framing } from "../../base/codec.ts";
import { checkOptions, LOSSY, NAME, oneOf, required } from "../../base/options.ts";
import type { Lossy } from "../../base/refusal.ts";
import type { Destination } from "../../delivery/destination.ts";
import { resolveLimits } from "../../delivery/limits.ts";
import { checkNested, DELIVERY_RULES, type DeliveryOptions } from "../../delivery/options.ts";
import { createSink, type Sink } from "../../delivery/sink.ts";
import type { HttpClient } from "../../delivery/transport/http/client.ts";
import { basicAuth, parseConnection, queryOf } from "../../delivery/transport/http/connection.ts";
import { mustBeSplit, type Verdict, WRITTEN } from "../../delivery/transport/verdict.ts";
import { describeRow, rowOf, snapshot } from "../row_values.ts";
import { Columns } from "./columns.ts";
import { type Layout, RowFormat } from "./row_format.ts";
import { describe, type Description, failureOf, quoteName, settingsOf } from "./server.ts";
import { textCodec, type TextFormat } from "./text_rows.ts";
import { TypeDefaults } from "./type_defaults.ts";

/** Options of {@linkcode clickHouseSink}. */
export interface ClickHouseSinkOptions<
  T = Record<string, unknown> | string | Uint8Array,
  P = unknown,
> extends DeliveryOptions<T, P> {
  /**
   * The server's base address, or those of several nodes. It may include `user:password@`.
   *
   * @default "http://localhost:8123"
   */
  url?: string | URL | readonly (string | URL)[] | undefined;
  /**
   * The table's database.
   *
   * @default "default"
   */
  database?: string | undefined;
  /** The table to insert into. */
  table: string;
  /**
   * Records are rows in this format, as strings or bytes, and pass through unchecked.
   *
   * @default none; records are objects
   */
  format?: "CSV" | "TSV" | "JSONEachRow" | undefined;
  /**
   * What to do with a value that would be altered.
   *
   * @default "reject"
   */
  lossy?: Lossy | undefined;
}

const RULES = {
  ...DELIVERY_RULES,
  database: NAME,
  table: required(NAME),
  format: oneOf("CSV", "TSV", "JSONEachRow"),
  lossy: LOSSY,
};

/** Each insert makes a part on disk, so they are larger and rarer than writes to openGemini. */
export const CLICKHOUSE_DEFAULTS = {
  batchSize: 20_000,
  flushIntervalMs: 1000,
  maxBufferedRecords: 400_000,
};
/** A failed insert of more rows than one block may have stored some of them. */
const MAX_ROWS = 1_000_000;

/** What one request inserts. */
interface Insert {
  /** What follows the table's name in the statement. */
  readonly clause: string;
  readonly body: Uint8Array<ArrayBuffer>;
  /** The server's version, which decides the settings. */
  readonly version: number;
}

/** RowBinary has no types in it, so the server would misread a column that has changed. */
function checkTypes({ columns }: Layout, server: Description): void {
  const now = new Map(server.columns);
  for (const [name, type] of columns) {
    if (now.get(name) === type) continue;
    const changed = now.get(name) ?? "gone";
    throw new Error(
      `Column ${quoteName(name)} was ${type} when these rows were taken, and is now ${changed}. ` +
        "Pipe undelivered rows into a new sink. For held rows: change it back until they are sent",
    );
  }
}

class ClickHouse implements Destination {
  readonly identity: string;
  readonly pingPath = "/ping";
  readonly identifiesBatches = true;
  readonly headers: Record<string, string>;
  /** A text format's name, or a `Layout` as JSON. */
  layout: string;
  readonly columns = new Columns();
  readonly #options: {
    database: string;
    table: string;
    format?: TextFormat | undefined;
    lossy?: Lossy | undefined;
  };
  readonly #maxRecordBytes: number;
  readonly #typeDefaults = new TypeDefaults();
  #server: Description | undefined;
  #rows: RowFormat | undefined;
  /** Held batches may be older than the table's latest change. */
  readonly #formats = new Map<string, RowFormat>();

  constructor(
    options: ClickHouseSinkOptions<never>,
    authorization: string | undefined,
    maxRecordBytes: number,
  ) {
    const { database = "default", table, format } = options;
    this.#options = { ...options, database };
    this.#maxRecordBytes = maxRecordBytes;
    this.identity = `ClickHouse ${queryOf({ database, table })}`;
    this.headers = authorization ? { authorization } : {};
    this.layout = format ?? "";
  }

  async prepare(client: HttpClient): Promise<Verdict> {
    const { database, table, format } = this.#options;
    const server = await describe(client, database, table);
    if ("kind" in server) return server;
    this.#server = server;
    if (format) return WRITTEN;
    this.layout = JSON.stringify(this.columns.update(server));
    this.#rows = this.#formatOf(this.layout);
    return WRITTEN;
  }

  onStale(listener: () => void): void {
    this.columns.onStale = listener;
  }

  preview(records: readonly unknown[]): void {
    if (!this.#options.format) this.columns.preview(records);
  }

  codec(out: ByteWriter, framing: Framing): Codec {
    const { format, lossy } = this.#options;
    const target = { out, lossy };
    if (format) return textCodec(format, this.#maxRecordBytes, target, framing);
    const onUnknown = (key: string): Error => this.columns.refusalOf(key);
    return {
      snapshot: (record) => this.columns.isCurrent ? record : snapshot(record),
      append: (record) => {
        this.#rows!.write(rowOf(record), target, onUnknown);
        return true;
      },
      describe: (record) => describeRow(record, (hex) => ({ hex })),
    };
  }

  textOf(record: Uint8Array, layout: string): string {
    return this.#formatOf(layout)?.textOf(record) ?? toText(record.subarray(0, -1));
  }

  onInherited({ layout }: Batch): void {
    this.#formatOf(layout)?.inherit();
  }

  async send(batch: Batch, client: HttpClient): Promise<Verdict> {
    const count = batch.ends.length;
    if (count > MAX_ROWS) {
      return mustBeSplit([range(MAX_ROWS), range(count).slice(MAX_ROWS)]);
    }
    const rows = this.#formatOf(batch.layout);
    const insert = rows
      ? await this.#binaryInsert(batch, rows, client)
      : { clause: `FORMAT ${batch.layout}`, body: batch.bytes, version: this.#server!.version };
    if ("kind" in insert) return insert;
    const { database, table } = this.#options;
    const query = `INSERT INTO ${quoteName(database)}.${quoteName(table)} ${insert.clause}`;
    const path = `/?${queryOf({ query, ...settingsOf(insert.version, batch.id) })}`;
    const headers = { "content-type": "application/octet-stream" };
    const answer = await client.post(path, insert.body, headers);
    return failureOf(answer, client, batch) ??
      (answer.text.trim() === "" ? WRITTEN : client.verdictByStatus(answer));
  }

  /** Checks `batch` against the table as it is now, and makes its insert. */
  async #binaryInsert(
    batch: Batch,
    rows: RowFormat,
    client: HttpClient,
  ): Promise<Insert | Verdict> {
    const insert = rows.insertOf(batch);
    if (Array.isArray(insert)) return mustBeSplit(insert);
    const server = await describe(client, this.#options.database, this.#options.table);
    if ("kind" in server) return server;
    checkTypes(rows.layout, server);
    const toFill = rows.omitted.filter(([name]) => !server.withDefault.has(name));
    const defaults = await this.#typeDefaults.of(toFill, client);
    if ("kind" in defaults) return defaults;
    const format = rows.layout.inline ? "RowBinaryWithDefaults" : "RowBinary";
    return {
      clause: `(${insert.names.map(quoteName).join(", ")}) FORMAT ${format}`,
      body: defaults.size > 0 ? rows.filledWith(defaults, batch) : insert.body,
      version: server.version,
    };
  }

  #formatOf(layout: string): RowFormat | undefined {
    if (!layout.startsWith("{")) return undefined;
    if (!this.#formats.has(layout)) this.#formats.set(layout, new RowFormat(JSON.parse(layout)));
    return this.#formats.get(layout);
  }
}

/**
 * A `WritableStream` that inserts rows into a ClickHouse table. It reads the columns' types from
 * the server, and hands back each row that the server would alter.
 *
 * @throws {TypeError} For an option that is missing, unknown or of a wrong value.
 * @throws {RangeError} For two limits that conflict.
 *
 * @example
 * ```ts
 * import { clickHouseSink } from "opengemini-sink/clickhouse";
 *
 * const sink = clickHouseSink({ url: "http://localhost:8123", database: "plant", table: "climate" });
 * await sink.send([{ sensor: "attic", celsius: 21.5, at: new Date() }]);
 * ```
 */
export function clickHouseSink<T = Record<string, unknown> | string | Uint8Array, P = unknown>(
  options: ClickHouseSinkOptions<T, P>,
): Sink<T, P> {
  checkOptions(options, RULES);
  const own = options as unknown as ClickHouseSinkOptions<never>;
  checkNested(own);
  // ClickHouse's own name for a user who has none.
  const username = own.username ?? (own.password && "default");
  const connection = parseConnection({ ...own, username }, "http://localhost:8123");
  const limits = resolveLimits(own, CLICKHOUSE_DEFAULTS);
  const destination = new ClickHouse(own, basicAuth(connection), limits.maxRecordBytes);
  return createSink(destination, { options: own, connection, limits });
}
