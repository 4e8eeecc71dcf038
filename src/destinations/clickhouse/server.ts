// What ClickHouse is asked, and what its answers mean.

import type { Batch } from "../../base/batch.ts";
import { toText } from "../../base/bytes.ts";
import { KnownCause } from "../../delivery/causes.ts";
import type { Answer } from "../../delivery/transport/http/answer.ts";
import type { HttpClient } from "../../delivery/transport/http/client.ts";
import type { Verdict } from "../../delivery/transport/verdict.ts";
import { BAD_DATA, DENIED, MISSING, PASSING } from "./error_codes.ts";

// A message may quote a row, so each pattern is anchored to a part that only the server writes.

/** What stands before the cause, once or several times. */
const PREFIX = /^(Code: \d+(\. |, e\.displayText\(\) = )|DB::Exception: )+/;
const READ_ONLY_USER =
  /^(.+?: )?Cannot (execute query|insert into table|override setting|modify) .*in readonly mode/;
/** The server ends the cause with this, after any text of the row's. */
const ROW_NUMBER = /: \(at row (\d+)\)$/gm;
/** A view or a shard has failed, perhaps after another table has taken the rows. */
const PARTLY_STORED = [
  /: while pushing to view (`(\\.|[^`\\])*`|[^'`\n])*\s*$/,
  /: Insertion status:\nWrote \d+ blocks and \d+ rows on shard /,
];

export function quoteName(name: string): string {
  return `\`${name.replace(/[`\\]/g, "\\$&")}\``;
}

export function quoteText(text: string): string {
  return `'${text.replace(/['\\]/g, "\\$&")}'`;
}

/** The index of the row that `text` names. A row's own words are no evidence. */
function namedRow(text: string, batch: Batch): number | undefined {
  const index = Number([...text.matchAll(ROW_NUMBER)].at(-1)?.[1]) - 1;
  const isInBatch = index >= 0 && index < batch.ends.length;
  return isInBatch && !toText(batch.bytes).includes("(at row ") ? index : undefined;
}

/** The verdict on an insert of `batch` that has failed for its rows, and stored none of them. */
function refusalOf(code: number, text: string, batch: Batch, reason: string): Verdict | undefined {
  // Splitting a batch gives it new tokens, under which stored rows would be stored again.
  if (PARTLY_STORED.some((pattern) => pattern.test(text))) return undefined;
  const cause = text.replace(PREFIX, "");
  if (cause.startsWith("Too many partitions for single INSERT")) return { kind: "refused", reason };
  if (code in PASSING) return undefined;
  // Old servers have no code of its own for an unknown element of an enum.
  const isBadData = code in BAD_DATA || cause.startsWith("Unknown element") ||
    text.search(ROW_NUMBER) >= 0;
  if (!isBadData) return undefined;
  const index = namedRow(text, batch);
  if (index === undefined) return { kind: "refused", reason };
  return { kind: "refused", reason, faults: new Map([[index, { code: "refused", reason }]]) };
}

/** The verdict on an answer that is an error. A 200 can be one too. An insert gives its `batch`. */
export function failureOf(answer: Answer, client: HttpClient, batch?: Batch): Verdict | undefined {
  const { status, headers, text } = answer;
  const code = Number(
    headers.get("x-clickhouse-exception-code") ?? /^Code: (\d+)/m.exec(text)?.[1],
  );
  if (!code) return status === 200 ? undefined : client.verdictByStatus(answer);
  const refusal = batch && refusalOf(code, text, batch, client.redact(text));
  if (refusal) return refusal;
  // A server that is read-only for a while has the code of a user who may only read.
  const isReadOnlyUser = code === 164 && READ_ONLY_USER.test(text.replace(PREFIX, ""));
  if (code in PASSING && !isReadOnlyUser) return client.retry(answer);
  if (code in DENIED || isReadOnlyUser) {
    return client.fatal(answer, "denied", "Check the credentials, and their rights");
  }
  return code in MISSING
    ? client.missing(answer)
    : client.fatal(answer, "other", "Check the table, and the server's log");
}

/** What the server says of itself, and of a table. */
export interface Description {
  /** Like 2307 for 23.7. */
  version: number;
  zone: string;
  /** Those that take a value. */
  columns: [name: string, type: string][];
  /** The names of the columns whose default the table defines. */
  withDefault: ReadonlySet<string>;
}

export async function describe(
  client: HttpClient,
  database: string,
  table: string,
): Promise<Description | Verdict> {
  const answer = await client.request("/", {
    body:
      "SELECT name, type, default_kind, version() AS version, timezone() AS zone FROM system.columns " +
      `WHERE database = ${quoteText(database)} AND table = ${quoteText(table)} FORMAT JSONEachRow`,
  });
  const failure = failureOf(answer, client);
  if (failure) return failure;
  if (answer.text.trim() === "") {
    const hint = "Create it, and let this user insert into it";
    return {
      kind: "fatal",
      error: new KnownCause(
        "not-found",
        `${client.url} shows no table ${quoteName(database)}.${quoteName(table)}. ${hint}`,
      ),
    };
  }
  if (!answer.text.startsWith('{"name"')) return client.verdictByStatus(answer);
  const rows: Record<string, string>[] = answer.text.trim().split("\n").map((line) =>
    JSON.parse(line)
  );
  const [major, minor] = rows[0].version.split(".").map(Number);
  const columns = rows.filter((row) => !["MATERIALIZED", "ALIAS"].includes(row.default_kind))
    .map(({ name, type }): [string, string] => [name, type]);
  const withDefault = new Set(rows.filter((row) => row.default_kind).map(({ name }) => name));
  return { version: major * 100 + minor, zone: rows[0].zone, columns, withDefault };
}

/** The settings of an insert. An older server refuses one that it does not know. */
export function settingsOf(version: number, token: string): Record<string, string> {
  const known: [since: number, name: string, value: string, until?: number][] = [
    [0, "input_format_skip_unknown_fields", "0"],
    // Without it, a Distributed table acknowledges rows that no shard has.
    [0, "insert_distributed_sync", "1"],
    // With it, the row that an error names is counted from the start of a chunk.
    [2001, "input_format_parallel_parsing", "0"],
    [2111, "async_insert", "0"],
    [2202, "insert_deduplication_token", token],
    // Without it, a view gets the rows of a retry that the table has dropped.
    [2202, "deduplicate_blocks_in_dependent_materialized_views", "1"],
    // Without it, two views that share a table would share a token.
    [2401, "update_insert_deduplication_token_in_dependent_materialized_views", "1", 2407],
    [2302, "input_format_csv_detect_header", "0"],
    [2302, "input_format_tsv_detect_header", "0"],
    // In a JSON column, text that looks like a time would be stored as one, and lose its form.
    [2410, "input_format_try_infer_dates", "0"],
    [2410, "input_format_try_infer_datetimes", "0"],
    [2410, "input_format_binary_read_json_as_string", "1"],
  ];
  return Object.fromEntries(
    known.filter(([since, , , until = Infinity]) => version >= since && version < until).map((
      [, name, value],
    ) => [name, value]),
  );
}
