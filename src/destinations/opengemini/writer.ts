// Posts a batch to openGemini, and works out what its answer means for each record.

import type { Clock } from "../../base/async/clock.ts";
import { type Batch, recordsOf } from "../../base/batch.ts";
import { toText } from "../../base/bytes.ts";
import type { Destination } from "../../delivery/destination.ts";
import { type HttpClient, unwrapped } from "../../delivery/transport/http.ts";
import { type Verdict, WRITTEN } from "../../delivery/transport/verdict.ts";
import type { ParsedPoint } from "../../line_protocol/point.ts";
import { seriesOf } from "../../line_protocol/reading/series_key.ts";
import type { NameTable } from "../../line_protocol/writing/names.ts";
import { expired, pointOf, postLines, reasonOf, runQuery } from "../line_answers.ts";
import { meaningOf } from "./answers.ts";
import { createCatalog, TRUSTED_MS } from "./catalog.ts";
import { OPENGEMINI } from "./dialect.ts";
import { isReadAsArray } from "./tag_arrays.ts";

/** Where the records go. `place` is the query string that names the database and the policy. */
export interface Target {
  readonly place: string;
  readonly database: string;
  readonly retentionPolicy?: string | undefined;
  readonly createDatabase?: boolean | undefined;
  readonly columnStore?: boolean | undefined;
}

/** A series limit does not say which lines are over it. After this many refusals in a row, all are. */
const MAX_LIMITED_REQUESTS = 20;

/** The reasons that `reasonAt` gives, by the index of their item. */
function faultsOf<T>(
  items: readonly T[],
  reasonAt: (item: T, index: number) => string | false | undefined,
): Map<number, string> {
  const faults = new Map<number, string>();
  for (const [index, item] of items.entries()) {
    const reason = reasonAt(item, index);
    if (reason) faults.set(index, reason);
  }
  return faults;
}

export function batchWriter(
  clock: Clock,
  table: Pick<NameTable, "hasBrackets">,
  { place, database, retentionPolicy, createDatabase = true, columnStore }: Target,
): Destination["send"] {
  const catalog = createCatalog(clock, place, retentionPolicy);
  const pointsOf = (batch: Batch) => recordsOf(batch).map((line) => pointOf(line, OPENGEMINI));
  /** Until this time, the database is known to have tag arrays, or with `Infinity` to have none. */
  let arraysUntil = 0;
  let limitedRequests = 0;

  function hintFor({ measurement }: ParsedPoint): string {
    return (catalog.known().get(measurement)?.appends ?? columnStore) === undefined
      ? '. The user may not read, so set "columnStore" to true or false'
      : "";
  }

  const faultOf = (point: ParsedPoint): string | undefined =>
    catalog.faultOf(point)?.concat(hintFor(point));

  /** Finds the records that the server is known to drop or alter, so that they cost no request. */
  async function screen(batch: Batch, client: HttpClient): Promise<Verdict | undefined> {
    let faults = faultsOf(catalog.known().size > 0 ? pointsOf(batch) : [], faultOf);
    if (faults.size === 0 && arraysUntil < Infinity && table.hasBrackets) {
      faults = faultsOf(recordsOf(batch), (line) =>
        isReadAsArray(seriesOf(toText(line))) &&
        "the database has tag arrays, and would read the brackets in a tag as one. Replace them");
      if (faults.size > 0 && clock.now() >= arraysUntil) {
        const [rows, answer] = await runQuery(client, "SHOW DATABASES DETAIL");
        if (answer.status === 401 || answer.status > 501) return client.verdictByStatus(answer);
        const hasArrays = rows[0]?.some((row) => row[0] === database && row.includes("array", 1));
        arraysUntil = hasArrays ? clock.now() + TRUSTED_MS : Infinity;
      }
      if (arraysUntil === Infinity) return;
    }
    if (faults.size > 0) return { kind: "notSent", faults };
  }

  /** The verdict on a batch in which `message` finds fault with some lines. */
  async function refusal(message: string, batch: Batch, client: HttpClient): Promise<Verdict> {
    const points = pointsOf(batch);
    const dropped = +message.split(" dropped=").at(-1)!;
    const known = catalog.known();
    await catalog.learn(points, message, client);
    const isAsked = known.get(points[0].measurement)!.appends !== undefined;
    const reason = reasonOf(message, client) + hintFor(points[0]);
    const faults = faultsOf(points, faultOf);
    const appended = faultsOf(
      points,
      ({ measurement }, index) =>
        (known.get(measurement)!.appends ?? columnStore ??
          /primary key|column store/.test(message)) &&
        (faults.get(index) ?? `${reason}. The column store may have this record`),
    );
    // What the column store may have is never sent again. It counts as written only if that is sure.
    const isExplained = appended.size > 0 && isAsked && faults.size >= (dropped || 1) &&
      /conflict|key/.test(message);
    limitedRequests += +message.includes("too many series");
    const found = appended.size > 0 && !isExplained
      ? appended
      : faults.size === 0 && (dropped === points.length || limitedRequests > MAX_LIMITED_REQUESTS)
      ? faultsOf(points, () => reason)
      : faults;
    return found.size === 0 && message.includes("point time is expired")
      ? expired(reason, batch)
      : { kind: "refused", reason, faults: found, isExplained };
  }

  return async (batch, client, isInherited) => {
    table.hasBrackets ||= isInherited && batch.bytes.includes(0x5b);
    const result = await screen(batch, client) ??
      await postLines(client, batch, `/write?${place}`, createDatabase && database);
    if ("kind" in result) return result;
    if (result.status === 204) return limitedRequests = 0, WRITTEN;
    const answer = unwrapped(result);
    const meaning = meaningOf(answer);
    return meaning === "passing"
      ? client.retry(answer)
      : meaning === "missing"
      ? { kind: "fatal", error: client.errorOf(answer, "Create it first") }
      : meaning === "record"
      ? refusal(answer.text, batch, client)
      : client.verdictByStatus(answer);
  };
}
