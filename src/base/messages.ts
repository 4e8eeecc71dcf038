const SHOWN_CHARACTERS = 80;

/** `text`, cut to `most` characters. */
export function shorten(text: string, most = SHOWN_CHARACTERS): string {
  return text.length > most ? `${text.slice(0, most)}…` : text;
}

/** A value as a message shows it. */
export function show(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(shorten(value));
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

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, i) => i);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const swap = row[j] + (a[i] === b[j] ? 0 : 1);
      next.push(Math.min(swap, row[j + 1] + 1, next[j] + 1));
    }
    row = next;
  }
  return row[b.length];
}

/** A question that names the one of `known` nearest to `word`. */
export function didYouMean(word: string, known: Iterable<string>): string {
  const typed = shorten(word).toLowerCase();
  let nearest = "";
  let least = Infinity;
  for (const name of known) {
    const lower = name.toLowerCase();
    const distance = editDistance(typed, lower);
    // An abbreviation is nearer than its missing letters suggest.
    const score = lower.includes(typed) ? distance / 4 : distance;
    if (score < least) [nearest, least] = [name, score];
  }
  return nearest && `Did you mean "${nearest}"?`;
}

/** `count` and its noun: "1 record", "2 records". */
export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
