import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { answer } from "./rig.ts";

/** Sends one record to a server that always gives `reply`, and says what the sink made of that. */
export async function meaningOf([makeSink, options, record, describe], reply) {
  let writes = 0;
  const fetch = (url) =>
    Promise.resolve(
      /ping|health/.test(url) ? answer(204) : describe?.(url) ?? (writes++, reply()),
    );
  const sink = makeSink({ ...options, fetch, maxRetries: 1, retryDelayMs: 0 });
  const { rejected, message } = await sink.send(record).catch((error) => error);
  if (rejected.length > 0) return "record";
  return writes > 1 ? "passing" : message.includes("credentials") ? "denied" : "fatal";
}

export function table(name, destination, rows) {
  it(`each error of ${name} has its meaning`, async () => {
    for (const [meaning, status, text] of rows) {
      const body = name === "ClickHouse" ? text : { error: text };
      assertEquals(await meaningOf(destination, () => answer(status, body)), meaning, text);
    }
  });
}

export const CONFLICT =
  'field type conflict: input field "v" on measurement "m" is type float, already exists as type integer';
export const partial = (reason) => `partial write: ${reason} dropped=1`;

/** The words by which the sinks know the errors of openGemini and InfluxDB. */
export const ERROR_WORDS = [
  "readonly now",
  "this node is readonly",
  "disable write",
  "server is closing",
  "engine is closed",
  "can't map point to shard",
  "cannot read a block",
  "no forward progress made",
  "database(d) is being delete",
  "measurement is being delete",
  "database not found",
  "retention policy not found",
  "point should have all shard key",
  "primary key",
  "checkSchema: write point is not match the number of primary key",
  "column store write point",
  "point time is expired",
  "too many series",
  "too long line",
  "duplicate tag",
  "point without fields",
  "too many field keys",
  "dropped=10",
  "is type float, already exists as type boolean",
  "shard 1 is pending deletion",
  "cache-max-memory-size exceeded",
  "shard is disabled",
  "timeout",
  "unexpected EOF",
  "max request size",
  "bucket b not found",
  "points beyond retention policy",
  "data in table m is outside of the retention period",
];
