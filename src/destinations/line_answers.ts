// What openGemini and InfluxDB say about refused lines, and which they mean.

import { toText } from "../base/bytes.ts";
import { NANOSECONDS } from "../base/time/time.ts";
import type { Verdict } from "../delivery/transport/verdict.ts";
import { type Answer, type HttpClient, jsonOf, unwrapped } from "../delivery/transport/http.ts";
import type { Dialect } from "../line_protocol/dialect.ts";
import { parseWritten } from "../line_protocol/reading/parser.ts";
import { type Batch, recordsOf } from "../base/batch.ts";
import type { ParsedPoint } from "../line_protocol/point.ts";

export const CONFLICT =
  /input field "(.*?)" on measurement "(.*?)" is type (\w+), already exists(?: as type (\w+))?/s;

export const LINES = { "content-type": "text/plain; charset=utf-8" };

/** The point of a written line. */
export function pointOf(line: Uint8Array, dialect: Dialect): ParsedPoint {
  return parseWritten(toText(line.subarray(0, -1)), dialect.doubledBackslashes);
}

/** The time of a written line, in nanoseconds. */
export function timeOf(line: Uint8Array): bigint {
  return BigInt(toText(line.subarray(line.lastIndexOf(0x20))));
}

/** The server's `message` about some lines, as the reason for each. */
export function reasonOf(message: string, client: HttpClient): string {
  return client.redact(message.replace(/ dropped=\d+\s*$/, ""));
}

/** The verdict on a batch in which some lines are too old, or too far in the future. */
export function expired(reason: string, batch: Batch): Verdict {
  // Both limits are worded the same.
  const now = BigInt(Date.now()) * NANOSECONDS.ms;
  const groups: number[][] = [[], []];
  recordsOf(batch).forEach((line, index) => groups[+(timeOf(line) > now)].push(index));
  const [past, future] = groups;
  return past.length > 0 && future.length > 0
    ? { kind: "refused", reason, groups }
    : { kind: "refused", reason, rank: (line) => past.length > 0 ? timeOf(line) : -timeOf(line) };
}

/** A name as it stands in a statement. */
export function quoted(name: string): string {
  return `"${name.replace(/["\\]/g, "\\$&")}"`;
}

/** The rows of each statement's first series. A statement that has failed has none. */
type Rows = (unknown[][] | undefined)[];

/** Runs the statements `q`. `place` is a query string that names their database. */
export async function runQuery(
  client: HttpClient,
  q: string,
  place?: string,
): Promise<[Rows, Answer]> {
  const answer = await client.request(place ? `/query?${place}` : "/query", {
    body: `${new URLSearchParams({ q })}`,
    headers: { "content-type": "application/x-www-form-urlencoded" },
  });
  const { results } = jsonOf(answer);
  const rows: Rows = Array.isArray(results)
    ? results.map((result) => result.error ? undefined : result.series?.[0]?.values ?? [])
    : [];
  return [rows, answer];
}

/** Posts lines to the 1.x route at `path`. If the database is missing, it `creates` that one. */
export async function postLines(
  client: HttpClient,
  batch: Batch,
  path: string,
  creates: string | false,
): Promise<Answer | Verdict> {
  const post = (): Promise<Answer> => client.post(path, batch.bytes, LINES);
  const missing = await post();
  if (missing.status !== 404 || !missing.text.includes("database not found")) return missing;
  if (!creates) {
    return { kind: "fatal", error: client.errorOf(unwrapped(missing), "Create it first") };
  }
  const q = `CREATE DATABASE ${quoted(creates)}`;
  // A statement that fails is a 200 too.
  const [[created], answer] = await runQuery(client, q);
  if (created) {
    const again = await post();
    // In a cluster, a node may not yet know of the new database.
    return again.status === 404 ? client.retry(unwrapped(again)) : again;
  }
  const verdict = client.verdictByStatus(answer);
  if (verdict.kind === "retry") return verdict;
  const hint = `The database is missing, and ${q} failed. Have an admin run it`;
  return { kind: "fatal", error: client.errorOf(answer, hint), denied: answer.status > 400 };
}
