// Statements to openGemini and InfluxDB 1, through their /query route.

import { type Answer, jsonOf } from "../delivery/transport/http/answer.ts";
import type { HttpClient } from "../delivery/transport/http/client.ts";

/** A name as it stands in a statement. */
export function quoted(name: string): string {
  return `"${name.replace(/["\\]/g, "\\$&")}"`;
}

/** The rows of a statement's first series. */
export type Rows = unknown[][];

/** What came of some statements. */
export interface QueryResult {
  readonly answer: Answer;
  /** The rows of each statement. One that has failed has none, although the status is 200. */
  readonly rows: readonly (Rows | undefined)[];
  /** The message of the first statement that has failed. */
  readonly error?: string | undefined;
}

/** Runs `statements`. `place` is a query string that names their database. */
export async function runQuery(
  client: HttpClient,
  statements: readonly string[],
  place?: string,
): Promise<QueryResult> {
  const answer = await client.request(place ? `/query?${place}` : "/query", {
    body: `${new URLSearchParams({ q: statements.join(";") })}`,
    headers: { "content-type": "application/x-www-form-urlencoded" },
  });
  const { results } = jsonOf(answer);
  if (answer.status !== 200 || !Array.isArray(results)) return { answer, rows: [] };
  const rows = results.map((result) =>
    result?.error ? undefined : result?.series?.[0]?.values ?? []
  );
  return { answer, rows, error: results.find((result) => result?.error)?.error };
}
