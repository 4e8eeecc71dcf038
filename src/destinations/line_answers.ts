// What openGemini and InfluxDB say about refused lines, and which they mean.

import { toText } from "../base/bytes.ts";
import { NANOSECONDS } from "../base/time/time.ts";
import type { Verdict } from "../delivery/transport/verdict.ts";
import { type Answer, type HttpClient, jsonOf, unwrapped } from "../delivery/transport/http.ts";
import type { NameTable } from "../line_protocol/writing/names.ts";
import { parseWritten } from "../line_protocol/reading/parser.ts";
import { type Batch, recordsOf } from "../base/batch.ts";
import { type ParsedPoint, typeOf } from "../line_protocol/point.ts";

const CONFLICT = /input field "(.*?)" on measurement "(.*?)" is type (\w+), already exists/s;
const EXPIRED = /point time is expired|(beyond|outside) retention policy/;

export const LINES = { "content-type": "text/plain; charset=utf-8" };

/** The point of a written line. */
export function pointOf(line: Uint8Array, { dialect }: NameTable): ParsedPoint {
  return parseWritten(toText(line.subarray(0, -1)), dialect);
}

/** The time of a written line, in nanoseconds. */
export function timeOf(line: Uint8Array): bigint {
  return BigInt(toText(line.subarray(line.lastIndexOf(0x20))));
}

/**
 * The verdict on a batch in which `message` finds fault with some lines. With `handsBackAll`, none
 * of them is sent again.
 */
export function refusal(
  message: string,
  batch: Batch,
  { client, table }: { client: HttpClient; table: NameTable },
  handsBackAll?: boolean,
): Verdict {
  const reason = client.redact(message.replace(/ dropped=\d+\s*$/, ""));
  const [conflict, field, measurement, type] = CONFLICT.exec(message) ?? [];
  const faults = new Map<number, string>();
  for (const [index, line] of recordsOf(batch).entries()) {
    const point = conflict && pointOf(line, table);
    const fits = point && point.measurement === measurement && typeOf(point.fields[field]) === type;
    if (fits || handsBackAll) faults.set(index, reason);
  }
  return faults.size === 0 && EXPIRED.test(message)
    ? expired(reason, batch)
    : { kind: "refused", reason, faults };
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

/** Creates a database, and gives a verdict only if that fails. */
export async function createDatabase(
  client: HttpClient,
  name: string,
): Promise<Verdict | undefined> {
  const q = `CREATE DATABASE "${name.replace(/["\\]/g, "\\$&")}"`;
  const answer = await client.request("/query", {
    body: `${new URLSearchParams({ q })}`,
    headers: { "content-type": "application/x-www-form-urlencoded" },
  });
  // A statement that fails is a 200 too.
  const { results } = jsonOf(answer);
  if (answer.status === 200 && Array.isArray(results) && !results[0]?.error) return;
  const verdict = client.verdictByStatus(answer);
  if (verdict.kind === "retry") return verdict;
  const hint = `The database is missing, and ${q} failed. Have an admin run it`;
  return { kind: "fatal", error: client.errorOf(answer, hint), denied: answer.status > 400 };
}

/** Posts lines to the 1.x route, and creates the database if it may. */
export async function postLines(
  client: HttpClient,
  batch: Batch,
  to: { path: string; creates: string | false },
): Promise<Answer | Verdict> {
  const post = (): Promise<Answer> => client.post(to.path, batch.bytes, LINES);
  const answer = await post();
  if (answer.status !== 404 || !answer.text.includes("database not found")) return answer;
  if (!to.creates) {
    return { kind: "fatal", error: client.errorOf(unwrapped(answer), "Create it first") };
  }
  const again = await createDatabase(client, to.creates) ?? await post();
  // In a cluster, a node may not yet know of the new database.
  return "status" in again && again.status === 404 ? client.retry(unwrapped(again)) : again;
}
