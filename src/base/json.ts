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
