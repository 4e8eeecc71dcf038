// The /write route, which openGemini and InfluxDB 1 share.

import type { Batch } from "../base/batch.ts";
import { type Answer, unwrapped } from "../delivery/transport/http/answer.ts";
import type { HttpClient } from "../delivery/transport/http/client.ts";
import type { Verdict } from "../delivery/transport/verdict.ts";
import { quoted, runQuery } from "./influxql.ts";

export const LINE_HEADERS = { "content-type": "text/plain; charset=utf-8" };

/** After DROP DATABASE, openGemini takes a moment before the name is free again. */
const BEING_DELETED =
  /^(can't create same DB Name:.* when DB is being deleted|database\(.*\) is being delete)$/s;

/** Where lines go. */
export interface WriteTarget {
  /** The query string that names the database and the retention policy. */
  readonly place: string;
  readonly database: string;
  readonly createDatabase: boolean;
}

/** Posts lines. If the database is missing, it creates that first, if it may. */
export async function postLines(
  client: HttpClient,
  batch: Batch,
  target: WriteTarget,
): Promise<Answer | Verdict> {
  const post = (): Promise<Answer> =>
    client.post(`/write?${target.place}`, batch.bytes, LINE_HEADERS);
  const answer = await post();
  const isMissing = answer.status === 404 &&
    unwrapped(answer).text.startsWith("database not found");
  if (!isMissing) return answer;
  if (!target.createDatabase) return client.missing(unwrapped(answer));
  const failure = await createDatabase(client, target.database);
  if (failure) return failure;
  const again = await post();
  // In a cluster, a node may not yet know of the new database.
  return again.status === 404 ? client.retry(unwrapped(again)) : again;
}

/** Creates a database, and gives a verdict only if that fails. */
async function createDatabase(client: HttpClient, name: string): Promise<Verdict | undefined> {
  const statement = `CREATE DATABASE ${quoted(name)}`;
  const { answer, rows, error = "" } = await runQuery(client, [statement]);
  if (rows[0]) return undefined;
  if (BEING_DELETED.test(error)) return client.retry(answer);
  const verdict = client.verdictByStatus(answer);
  if (verdict.kind === "retry") return verdict;
  const hint = `The database is missing, and ${statement} failed. Have an admin run it`;
  return client.fatal(answer, answer.status > 400 ? "denied" : "not-found", hint);
}
