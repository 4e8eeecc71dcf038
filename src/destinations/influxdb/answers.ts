import { type Batch, recordsOf } from "../../base/batch.ts";
import type { Blame, RejectionCode } from "../../base/codec.ts";
import { isObject } from "../../base/kinds.ts";
import { type Answer, jsonOf, unwrapped } from "../../delivery/transport/http/answer.ts";
import type { HttpClient } from "../../delivery/transport/http/client.ts";
import { type Verdict, WRITTEN } from "../../delivery/transport/verdict.ts";
import type { Dialect } from "../../line_protocol/dialect.ts";
import { NEWLINE } from "../../line_protocol/grammar.ts";
import { typeOf } from "../../line_protocol/point.ts";
import { conflictIn, droppedBy, expired, faultsAmong, pointOf, reasonOf } from "../line_answers.ts";

interface Context {
  client: HttpClient;
  dialect: Dialect;
}

/** What the 2.x route and InfluxDB Cloud put before the cause. */
const PREFIX =
  /^((failure|unexpected error) writing points to database|dml handler error|forbidden): /;

/**
 * What each error of a write means, whatever its status, which differs between versions. The first
 * row that fits counts. Each pattern is anchored, since the rest may quote a line.
 */
const MEANINGS: [RegExp, "passing" | "expired" | "record" | "tooLarge" | "missing"][] = [
  [/^(partial write: )?shard \d+ is pending deletion/, "passing"],
  [/^(engine: )?(cache-max-memory-size exceeded|engine is closed|shard is disabled)/, "passing"],
  [/^(timeout|write failed)$/, "passing"],
  // The upload was cut short.
  [/^(unable to read data: )?unexpected EOF$/, "passing"],
  [/^(unable to read data: .*too large|max request size)/, "tooLarge"],
  [/^(retention policy not found|bucket .*not found)/, "missing"],
  [/^(partial write|unable to parse|field type conflict|schema conflict)/, "record"],
  [/^data in table .* is outside of the retention period/, "expired"],
];
/** With the status 400 or 422, these mean a bad line if only plain words stand before them. */
const RECORD_FAULT =
  /^[a-z :,]*(partial write|unable to parse|parsing failed|field type conflict|line protocol)/i;
const EXPIRED = /^(partial write: )?(points beyond|dropped \d+ points outside) retention policy/;

/** The verdict on a batch in which `message` finds fault with some lines. */
function refusal(message: string, batch: Batch, { client, dialect }: Context): Verdict {
  const reason = reasonOf(message, client);
  const cause = message.replace(PREFIX, "");
  if (EXPIRED.test(cause)) return expired(reason, batch);
  const conflict = conflictIn(cause);
  if (!conflict) {
    if (droppedBy(cause) !== batch.ends.length) return { kind: "refused", reason };
    const faults = faultsAmong(recordsOf(batch), () => ({ code: "refused", reason }));
    return { kind: "refused", reason, faults };
  }
  // A field's type holds for one shard only, so it is not remembered for later batches.
  const blame: Blame = { code: "type-conflict", reason };
  const faults = faultsAmong(recordsOf(batch), (line) => {
    const { measurement, fields } = pointOf(line, dialect);
    const isMeant = measurement === conflict.measurement &&
      typeOf(fields[conflict.field]) === conflict.givenType;
    return isMeant ? blame : undefined;
  });
  return { kind: "refused", ...blame, faults };
}

/** What an answer of InfluxDB 1 or 2 means. */
export function verdictOf(given: Answer, batch: Batch, context: Context): Verdict {
  if (given.status === 204) return WRITTEN;
  const { client } = context;
  const answer = unwrapped(given);
  const { status, text } = answer;
  const cause = text.replace(PREFIX, "");
  const isBadLine = (status === 400 || status === 422) && RECORD_FAULT.test(text);
  const listed = MEANINGS.find(([pattern]) => pattern.test(cause))?.[1];
  switch (listed ?? (isBadLine ? "record" : undefined)) {
    case "passing":
      return client.retry(answer);
    case "expired":
      return expired(client.redact(text), batch);
    case "record":
      return refusal(text, batch, context);
    case "tooLarge":
      return client.verdictByStatus({ ...answer, status: 413 });
    case "missing":
      return client.missing(answer);
    default:
      return client.verdictByStatus(answer);
  }
}

const V3_CODES: [RegExp, RejectionCode][] = [[/^invalid column type/, "type-conflict"]];

/** What an answer of InfluxDB 3 means. It lists bad lines, under a 201 in some versions. */
export function verdictOfV3(answer: Answer, batch: Batch, context: Context): Verdict {
  const { client } = context;
  if (answer.status === 200 && answer.text === "") return WRITTEN;
  const listed = [jsonOf(answer).data].flat().filter(isObject);
  if (listed.length === 0 && answer.status !== 201) return verdictOf(answer, batch, context);
  const blameOf = (line: Record<string, unknown>): Blame => {
    const reason = client.redact(String(line.error_message));
    return { code: V3_CODES.find(([pattern]) => pattern.test(reason))?.[1] ?? "refused", reason };
  };
  const count = batch.ends.length;
  const faults = new Map(listed.map((line) => [Number(line.line_number) - 1, blameOf(line)]));
  // Once a string has a newline, a line's number need not be its record's.
  const numbered = batch.bytes.filter((byte) => byte === NEWLINE).length === count &&
    [...faults.keys()].every((index) => index >= 0 && index < count);
  const blame = listed.length > 0 ? blameOf(listed[0]) : { reason: client.quote(answer) };
  return { kind: "refused", ...blame, faults: numbered ? faults : undefined };
}
