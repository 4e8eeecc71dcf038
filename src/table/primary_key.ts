import { show, toJson } from "../base/messages.ts";
import { RecentMap } from "../base/recent_map.ts";
import { Refusal, type Target } from "../base/refusal.ts";
import { toNanoseconds } from "../base/time/timestamp.ts";
import type { Layout, TableSchema } from "./layout.ts";

type Row = Readonly<Record<string, unknown>>;

/** Between this many of the latest rows and twice as many are remembered. */
const WINDOW = 50_000;

/**
 * Guards a primary key that has a column which is neither a tag nor the time. The server keeps one
 * point for each series and time, so two rows that differ only in that column would become one.
 * It returns a function that runs `write` for a row, unless the row would overwrite another.
 */
export function primaryKeyGuard(
  { unstoredKey }: Layout,
  { tags, timestamp }: TableSchema,
  target: Target,
): (row: Row, write: () => boolean) => boolean {
  const names = unstoredKey.map(({ name }) => name.text);
  const recentKeys = new RecentMap<string, string>(WINDOW);
  return (row, write) => {
    const time = typeof row === "object" && row !== null ? timestamp?.(row) : undefined;
    // A row without a time gets one of its own.
    if (time === undefined) return write();
    const series = Object.values(tags).map((read) => `${read(row) ?? ""}`);
    const point = `${toNanoseconds(time, target)}${JSON.stringify(series)}`;
    const key = toJson(
      names.map((name) => typeof row[name] === "object" ? row[name] : `${row[name]}`),
    );
    const earlier = recentKeys.get(point);
    if (earlier !== undefined && earlier !== key) {
      const values = earlier.slice(1, -1);
      throw new Refusal(
        `it has the tags and the time of a row whose ${names.map(show).join(", ")} is ${values}, ` +
          `and would overwrite it. Add ${names.join(",")} to 'tag-fields'`,
      );
    }
    const isWritten = write();
    recentKeys.set(point, key);
    return isWritten;
  };
}
