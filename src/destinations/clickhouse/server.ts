// What ClickHouse is asked, and what its answers mean.

import type { Verdict } from "../../delivery/transport/verdict.ts";
import type { Answer, HttpClient } from "../../delivery/transport/http.ts";

const PASSING = [3, 107, 159, 164, 202, 203, 209, 210, 241, 242, 252, 285, 319, 425, 999];
const BAD_DATA = [
  6,
  26,
  27,
  33,
  38,
  41,
  69,
  72,
  117,
  130,
  131,
  153,
  190,
  376,
  467,
  469,
  675,
  676,
  691,
];
const BAD_DATA_TEXT = /\(at row \d+\)|Unknown element/;
const DENIED = [192, 193, 194, 195, 497, 516];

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
  // A view fails after the table has taken the rows, and new tokens would store them again.
  const storedNone = rows > 0 && !text.includes("while pushing to view");
  if (storedNone && text.includes("Too many partitions for single INSERT")) {
    return { kind: "refused", reason: client.redact(text) };
  }
  if (PASSING.includes(code)) return client.retry(answer);
  if (storedNone && (BAD_DATA.includes(code) || BAD_DATA_TEXT.test(text))) {
    const reason = client.redact(text);
    const index = Number(/\(at row (\d+)\)/.exec(text)?.[1]) - 1;
    return {
      kind: "refused",
      reason,
      faults: index >= 0 && index < rows ? new Map([[index, reason]]) : undefined,
    };
  }
  const denied = DENIED.includes(code);
  return {
    kind: "fatal",
    denied,
    error: client.errorOf(answer, denied ? "Check the credentials, and their rights" : ""),
  };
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
      error: new Error(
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
  const since: [number, string, string][] = [
    [0, "input_format_skip_unknown_fields", "0"],
    // With it, the row that an error names is counted from the start of a chunk.
    [2001, "input_format_parallel_parsing", "0"],
    [2111, "async_insert", "0"],
    [2202, "insert_deduplication_token", token],
    [2302, "input_format_csv_detect_header", "0"],
    [2302, "input_format_tsv_detect_header", "0"],
    // In a JSON column, text that looks like a time would be stored as one, and lose its form.
    [2410, "input_format_try_infer_dates", "0"],
    [2410, "input_format_try_infer_datetimes", "0"],
    [2410, "input_format_binary_read_json_as_string", "1"],
  ];
  return Object.fromEntries(
    since.filter(([first]) => version >= first).map(([, name, value]) => [name, value]),
  );
}
