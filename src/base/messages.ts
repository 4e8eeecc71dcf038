const SHOWN_CHARACTERS = 80;

/** `text`, cut to `most` characters. */
export function shorten(text: string, most = SHOWN_CHARACTERS): string {
  return text.length > most ? `${text.slice(0, most)}…` : text;
}

/** A value as a message shows it. */
export function show(value: unknown): string {
  if (typeof value === "string") {
    // JSON leaves some invisible characters as they are.
    return JSON.stringify(shorten(value)).replace(
      /\p{C}/gu,
      (c) => `\\u{${c.codePointAt(0)!.toString(16)}}`,
    );
  }
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  if (value instanceof Date) return value.toJSON() ?? "an invalid Date";
  return shorten(toJson(value));
}

/** JSON for anything: a `bigint` becomes its digits, and it never throws. */
export function toJson(value: unknown): string {
  try {
    return JSON.stringify(
      value,
      (_, v: unknown) =>
        v instanceof Map
          ? [...v]
          : typeof v === "bigint" || (typeof v === "number" && !isFinite(v))
          ? String(v)
          : v,
    ) ?? String(value);
  } catch {
    return "an object that JSON cannot show";
  }
}

/** What a thrown value says. */
export function messageOf(error: unknown): string {
  if (typeof error === "string") return error;
  return error instanceof Error ? error.message : show(error);
}

/**
 * A question that names the one of `known` which differs least from `word`, or "" if none is near.
 * What differs is the part between their common start and their common end.
 */
export function didYouMean(word: string, known: Iterable<string>): string {
  const typed = word.toLowerCase();
  let nearest = "";
  let least = 0.5;
  for (const name of known) {
    const lower = name.toLowerCase();
    const { length } = typed;
    let [start, end] = [0, 0];
    while (start < length && typed[start] === lower[start]) start++;
    while (start + end < length && typed.at(~end) === lower.at(~end)) end++;
    const share = 1 - (start + end) * 2 / (length + lower.length);
    if (share < least) [nearest, least] = [name, share];
  }
  return nearest && `Did you mean "${nearest}"?`;
}

/** `count` and its noun: "1 record", "2 records". */
export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
