import { show } from "./messages.ts";
import { Refusal } from "./refusal.ts";

/** `name` without what people and files vary: letter case, a byte-order mark, spaces and separators. */
export function looseName(name: string): string {
  return name.normalize().toLowerCase().replace(/[\s_-]/g, "");
}

const MAX_HARMLESS_KEYS = 1000;

/**
 * Makes the check for a record that lacks one of the `declared` keys. It refuses the record if that
 * has an undeclared key which was surely meant as the absent one.
 */
export function nearMissCheck(
  declared: readonly string[],
): (record: Readonly<Record<string, unknown>>) => void {
  const byLooseName = new Map(declared.map((key) => [looseName(key), key]));
  /** Keys that are no near miss. They are remembered, so that sparse records stay cheap. */
  const harmless = new Set(declared);
  return (record) => {
    for (const own in record) {
      if (harmless.has(own)) continue;
      const key = byLooseName.get(looseName(own));
      if (!key && harmless.size < MAX_HARMLESS_KEYS) harmless.add(own);
      if (key && record[key] === undefined) {
        throw new Refusal(`it has no ${show(key)}, but it has ${show(own)}. Rename one of them`);
      }
    }
  };
}
