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
