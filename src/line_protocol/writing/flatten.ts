import { isPlain } from "../../base/kinds.ts";
import { refuse } from "../../base/refusal.ts";
import { setOwn, typeOf } from "../point.ts";

type Row = Readonly<Record<string, unknown>>;

/** This limit also ends a record that contains itself. */
const MAX_DEPTH = 8;

/** The properties `keys` of `record`, with those of a nested object named `a.b`. */
export function flatten(record: Row, keys: readonly string[]): Row {
  const flat: Record<string, unknown> = {};
  function copy(name: string, value: unknown, depth: number): void {
    if (Object.hasOwn(flat, name)) refuse("a field key", name, "it stands twice. Rename one");
    if (!isPlain(value) || typeOf(value) !== undefined) return setOwn(flat, name, value);
    if (depth === MAX_DEPTH) {
      refuse(
        "a field key",
        name,
        `"flatten" takes at most ${MAX_DEPTH} levels. Nest it less deeply`,
      );
    }
    for (const key of Object.keys(value)) copy(`${name}.${key}`, value[key], depth + 1);
  }
  for (const key of keys) copy(key, record[key], 1);
  return flat;
}
