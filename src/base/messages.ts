import { attempt } from "./attempt.ts";
import { isDate, isError, isMap } from "./kinds.ts";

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
  const date = attempt(() => isDate(value) ? value.toJSON() ?? "an invalid Date" : undefined);
  return date ?? shorten(toJson(value));
}

/** JSON for anything: a `bigint` becomes its digits, and it never throws. */
export function toJson(value: unknown): string {
  try {
    return JSON.stringify(value, (_, part: unknown) => spelledForJson(part)) ?? String(value);
  } catch {
    return "an object that JSON cannot show";
  }
}

function spelledForJson(value: unknown): unknown {
  if (isMap(value)) return [...value];
  const hasNoJson = typeof value === "bigint" || (typeof value === "number" && !isFinite(value));
  return hasNoJson ? String(value) : value;
}

/** What a thrown value says. It never throws, although any value can be thrown. */
export function messageOf(error: unknown): string {
  if (typeof error === "string") return error;
  return attempt(() => isError(error) ? String(error.message) : undefined) ?? show(error);
}

/** A question that names the one of `known` which differs least from `word`, or "" if none is near. */
export function didYouMean(word: string, known: Iterable<string>): string {
  let nearest = "";
  let least = 0.5;
  for (const name of known) {
    const share = differingShare(word.toLowerCase(), name.toLowerCase());
    if (share < least) {
      nearest = name;
      least = share;
    }
  }
  return nearest && `Did you mean "${nearest}"?`;
}

/** The share of two words that lies between their common start and their common end. */
function differingShare(one: string, other: string): number {
  let start = 0;
  while (start < one.length && one[start] === other[start]) start++;
  let end = 0;
  while (start + end < one.length && one.at(-1 - end) === other.at(-1 - end)) end++;
  return 1 - (start + end) * 2 / (one.length + other.length);
}

/** `count` and its noun: "1 record", "2 records". */
export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
