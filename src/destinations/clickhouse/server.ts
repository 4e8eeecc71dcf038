// What ClickHouse is asked, and what its answers mean.

import { KnownCause } from "../../delivery/causes.ts";
import type { Answer } from "../../delivery/transport/http/answer.ts";
import type { HttpClient } from "../../delivery/transport/http/client.ts";
import type { Verdict } from "../../delivery/transport/verdict.ts";
import { BAD_DATA, DENIED, MISSING, PASSING } from "./error_codes.ts";

const READ_ONLY_USER =
  /Cannot (execute query|insert into table|override setting|modify) .*in readonly mode/;
const BAD_DATA_TEXT = /\(at row \d+\)|Unknown element/;
/** A view or a shard has failed, perhaps after another table has taken the rows. */
const PARTLY_STORED = /while pushing to view|Insertion status:/;

export function quoteName(name: string): string {
  return `\`${name.replace(/[`\\]/g, "\\$&")}\``;
}

function quoteText(text: string): string {
  return `'${text.replace(/['\\]/g, "\\$&")}'`;
}

/** The verdict on an answer that is an error. A 200 can be one too. */
export function failureOf(answer: Answer, client: HttpClient, rows = 0): Verdict | undefined {
  const { status, headers, text } = answer;
  const code = Number(
    headers.get("x-clickhouse-exception-code") ?? /^Code: (\d+)/m.exec(text)?.[1],
  );
  if (!code) return status === 200 ? undefined : client.verdictByStatus(answer);
  // Splitting a batch gives it new tokens, under which stored rows would be stored again.
  const storedNone = rows > 0 && !PARTLY_STORED.test(text);
  if (storedNone && text.includes("Too many partitions for single INSERT")) {
    return { kind: "refused", reason: client.redact(text) };
  }
  // A server that is read-only for a while has the code of a user who may only read.
  const isReadOnlyUser = code === 164 && READ_ONLY_USER.test(text);
  if (code in PASSING && !isReadOnlyUser) return client.retry(answer);
  if (storedNone && (code in BAD_DATA || BAD_DATA_TEXT.test(text))) {
    const reason = client.redact(text);
    const index = Number(/\(at row (\d+)\)/.exec(text)?.[1]) - 1;
    return {
      kind: "refused",
      reason,
      faults: index >= 0 && index < rows
        ? new Map([[index, { code: "refused", reason }]])
        : undefined,
    };
  }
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
  return { version: major * 100 + minor, zone: rows[0].zone, columns };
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
