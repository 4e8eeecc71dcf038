import { toText } from "../../base/bytes.ts";
import { OPENGEMINI } from "../../destinations/opengemini/dialect.ts";
import { typeOf } from "../../line_protocol/point.ts";
import { parseWritten } from "../../line_protocol/reading/parser.ts";

/** The types of further fields are not checked. */
const MAX_FIELDS = 100_000;

/**
 * A `fetch` that stands in for an empty server. The sink itself finds what openGemini would drop or
 * alter, except for a field whose type changes, which this answers as the server does.
 */
export function dryRunFetch(): (url: string, init: RequestInit) => Promise<Response> {
  const types = new Map<string, string>();

  function conflictIn(url: string, body: Uint8Array): string | undefined {
    for (const line of toText(body).split("\n").slice(0, -1)) {
      const { measurement, fields } = parseWritten(line, OPENGEMINI);
      for (const [field, value] of Object.entries(fields)) {
        const key = `${url}\n${measurement}\n${field}`;
        const type = typeOf(value)!;
        const known = types.get(key);
        if (known === undefined && types.size < MAX_FIELDS) types.set(key, type);
        if (known === undefined || known === type) continue;
        return `field type conflict: input field "${field}" on measurement "${measurement}" is type ${type}, already exists as type ${known}`;
      }
    }
  }

  return (url, { body }) => {
    const error = body instanceof Uint8Array ? conflictIn(url, body) : undefined;
    return Promise.resolve(
      error ? Response.json({ error }, { status: 400 }) : new Response(null, { status: 204 }),
    );
  };
}
