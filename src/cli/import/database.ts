// Makes the database and the retention policy for a file, with shards that fit its times.

import { SYSTEM_CLOCK } from "../../base/async/clock.ts";
import { show } from "../../base/messages.ts";
import { resolveLimits } from "../../delivery/limits.ts";
import { Status } from "../../delivery/status.ts";
import { HttpClient } from "../../delivery/transport/http/client.ts";
import { parseConnection, secretsOf } from "../../delivery/transport/http/connection.ts";
import { Exchanges } from "../../delivery/transport/http/exchanges.ts";
import { type QueryResult, quoted, runQuery } from "../../destinations/influxql.ts";
import { authorizationOf, type OpenGeminiSinkOptions } from "../../destinations/opengemini/sink.ts";
import { formatCount, print, warn } from "../terminal.ts";
import type { Target } from "./export_file.ts";

const UNIT_MS: Readonly<Record<string, number>> = { s: 1e3, m: 6e4, h: 36e5, d: 864e5, w: 6048e5 };
/** The first of these that gives few enough shards is taken. The server's own default is one week. */
const DURATIONS = ["1w", "4w", "13w", "52w", "260w", "520w"];
const FEW_SHARDS = 13;
/** The server takes about 100 ms and over a megabyte for each. */
const TOO_MANY_SHARDS = 200;

/** What a file needs of the server. */
export interface Needs {
  /** What the file itself names. */
  readonly target: Target;
  readonly spanMs: number;
  /** The flag, which wins over the span. */
  readonly shardDuration: string | undefined;
}

/** The milliseconds of a duration such as "52w" or "168h0m0s", or NaN. */
export function durationMs(text: string): number {
  if (!/^(\d{1,9}[smhdw])+$/.test(text)) return NaN;
  return [...text.matchAll(/(\d+)(\w)/g)].reduce(
    (ms, [, n, unit]) => ms + Number(n) * UNIT_MS[unit],
    0,
  );
}

/** The shard duration that fits `spanMs`, unless the server's default does. */
export function shardDurationFor(spanMs: number): string | undefined {
  const fitting = DURATIONS.find((text) => spanMs / durationMs(text) <= FEW_SHARDS) ??
    DURATIONS.at(-1);
  return fitting === DURATIONS[0] ? undefined : fitting;
}

/** Asks the server only if the sink's own CREATE DATABASE would not do. If this fails, the write says why. */
export async function prepareDatabase(options: OpenGeminiSinkOptions, needs: Needs): Promise<void> {
  const duration = needs.shardDuration ?? shardDurationFor(needs.spanMs);
  const policies = [options.retentionPolicy, needs.target.defaultPolicy];
  if (!duration && policies.every((name = "autogen") => name === "autogen")) return;
  const database = new Database(options, needs, duration);
  await database.prepare().catch(() => {});
}

class Database {
  readonly #options: OpenGeminiSinkOptions;
  readonly #needs: Needs;
  readonly #duration: string | undefined;
  readonly #name: string;
  readonly #client: HttpClient;

  constructor(options: OpenGeminiSinkOptions, needs: Needs, duration: string | undefined) {
    this.#options = options;
    this.#needs = needs;
    this.#duration = duration;
    this.#name = options.database!;
    this.#client = clientOf(options);
  }

  async prepare(): Promise<void> {
    const { retentionPolicy, createDatabase: mayCreate = true } = this.#options;
    const { target } = this.#needs;
    const { answer, rows: [policies] } = await this.#run(
      `SHOW RETENTION POLICIES ON ${quoted(this.#name)}`,
    );
    const isMissing = !policies && /"error":\s*"database not found/.test(answer.text);
    if (isMissing && mayCreate) return await this.#create();
    // Each row starts with the name, has the shard duration third, and ends with whether it is the default.
    const own = policies?.find((row) =>
      retentionPolicy ? row[0] === retentionPolicy : row.at(-1) === true
    );
    if (own) this.#checkShards(`${own[2]}`);
    else if (policies && target.retentionPolicy && mayCreate) await this.#createPolicy();
  }

  async #create(): Promise<void> {
    const { retentionPolicy } = this.#options;
    const { defaultPolicy = retentionPolicy ?? "autogen" } = this.#needs.target;
    const statement = `CREATE DATABASE ${quoted(this.#name)} WITH${this.#shards} NAME ${
      quoted(defaultPolicy)
    }`;
    if (!(await this.#run(statement)).rows[0]) return;
    print(`Created the database ${show(this.#name)}${this.#withShards}.`);
    // The server cannot find a database in the query that has created it.
    if (retentionPolicy && retentionPolicy !== defaultPolicy) await this.#createPolicy();
  }

  async #createPolicy(): Promise<void> {
    const name = this.#options.retentionPolicy!;
    const { rows } = await this.#run(
      `CREATE RETENTION POLICY ${quoted(name)} ON ${
        quoted(this.#name)
      } DURATION 0s REPLICATION 1${this.#shards}`,
    );
    if (rows[0]) print(`Created the retention policy ${show(name)}${this.#withShards}.`);
  }

  #checkShards(existing: string): void {
    const { spanMs, shardDuration } = this.#needs;
    const count = spanMs / durationMs(existing);
    const start = `The database ${show(this.#name)} exists, with shards of ${existing}`;
    if (count >= TOO_MANY_SHARDS) {
      warn(
        `${start}. This import will make about ${
          formatCount(count)
        } of them, which is slow and takes much ` +
          `of the server's memory. Import into a new database, or give the policy SHARD DURATION ${this.#duration}.`,
      );
    } else if (shardDuration && durationMs(shardDuration) !== durationMs(existing)) {
      warn(`${start}. --shard-duration applies only to one that the command creates.`);
    }
  }

  get #shards(): string {
    return this.#duration ? ` SHARD DURATION ${this.#duration}` : "";
  }

  get #withShards(): string {
    if (!this.#duration) return "";
    const why = this.#needs.shardDuration ? "" : ", to fit the span of the data";
    return `, with shards of ${this.#duration}${why}`;
  }

  #run(statement: string): Promise<QueryResult> {
    return runQuery(this.#client, [statement]);
  }
}

function clientOf(options: OpenGeminiSinkOptions): HttpClient {
  const connection = parseConnection(options, "http://localhost:8086");
  const authorization = authorizationOf(options.token, connection);
  return new HttpClient(connection.urls[0], {
    options,
    credentials: authorization ? { authorization } : {},
    secrets: secretsOf(connection, options),
    requestTimeoutMs: resolveLimits(options).requestTimeoutMs,
    clock: SYSTEM_CLOCK,
    exchanges: new Exchanges({ options, clock: SYSTEM_CLOCK, status: new Status() }),
  });
}
