const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
/** A longer integer is past any column and any float. */
const MAX_DIGITS = 400;

/** Parses JSON, and gives each integer that a `number` might round as a `bigint`. */
export function parseExactJson(text: string): unknown {
  // This comes first, since the search below is linear only in valid JSON.
  const plain: unknown = JSON.parse(text);
  if (!/\d{16}/.test(text)) return plain;
  const mark = crypto.randomUUID();
  const marked = text.replace(STRING_OR_NUMBER, (token) => {
    const wide = token.length <= MAX_DIGITS && /^-?\d+$/.test(token) &&
      !Number.isSafeInteger(Number(token));
    return wide ? `"${mark}${token}"` : token;
  });
  return JSON.parse(
    marked,
    (_, value: unknown) =>
      typeof value === "string" && value.startsWith(mark)
        ? BigInt(value.slice(mark.length))
        : value,
  );
}

/** JSON in which a `bigint` is its digits. It throws for what JSON would turn into something else. */
export function stringifyExactJson(value: unknown): string {
  let mark: string | undefined;
  const json = JSON.stringify(value, (_, part: unknown) => {
    if (typeof part === "bigint") return `${mark ??= crypto.randomUUID()}${part}`;
    if (
      (typeof part === "number" && !isFinite(part)) || part instanceof Map || part instanceof Set
    ) {
      throw new TypeError(`JSON cannot hold ${part}`);
    }
    return part;
  });
  return mark ? json.replace(new RegExp(`"${mark}(-?\\d+)"`, "g"), "$1") : json;
}
