import { isDate, isMap, isObject, isSet } from "../../base/kinds.ts";
import { Refusal, refuse } from "../../base/refusal.ts";
import { type Coder, writeCount } from "./coder.ts";

export function nullableCoder(inner: Coder): Coder {
  return {
    write(value, place, target) {
      const absent = value === null || value === undefined;
      target.out.byte(absent ? 1 : 0);
      if (!absent) inner.write(value, place, target);
    },
    read: (from) => from.byte() ? null : inner.read(from),
  };
}

export function arrayCoder(inner: Coder): Coder {
  return {
    write(value, place, target) {
      const listed = Array.isArray(value) || (ArrayBuffer.isView(value) && "length" in value);
      if (!listed) refuse(place, value, "give an array");
      const items = value as ArrayLike<unknown>;
      writeCount(target.out, items.length);
      const within = `an item of ${place}`;
      for (let i = 0; i < items.length; i++) inner.write(items[i], within, target);
    },
    read: (from) => Array.from({ length: from.count() }, () => inner.read(from)),
  };
}

/** An array, or an object if the parts have `names`. */
export function tupleCoder(parts: readonly Coder[], names: readonly string[] = []): Coder {
  return {
    write(value, place, target) {
      const named = isObject(value) && names.length > 0 &&
        Object.keys(value).every((key) => names.includes(key));
      const items = named ? names.map((name) => value[name]) : value;
      if (!Array.isArray(items) || items.length !== parts.length) {
        const keys = names.length > 0 ? `, or an object with ${names.join(", ")}` : "";
        refuse(place, value, `give an array of ${parts.length}${keys}`);
      }
      parts.forEach((part, i) => part.write(items[i], `a part of ${place}`, target));
    },
    read: (from) => parts.map((part) => part.read(from)),
  };
}

/** A `Map`, a plain object, or an array of pairs. */
export function mapCoder(key: Coder, value: Coder): Coder {
  const pairs = arrayCoder(tupleCoder([key, value]));
  return {
    write(given, place, target) {
      pairs.write(pairsOf(given), place, target);
    },
    read: pairs.read,
  };
}

/** The pairs of a `Map` or of a plain object. Any other value is left as it is. */
function pairsOf(given: unknown): unknown {
  if (isMap(given)) return [...given];
  const isPlain = isObject(given) && !(isDate(given) || isSet(given));
  return isPlain ? Object.entries(given) : given;
}

/** The types that suit `value`, from the best on. */
function homesOf(value: unknown): RegExp[] {
  if (typeof value === "string") return [/^(LowCardinality\()?String/];
  if (isDate(value)) return [/^DateTime/];
  return [/^U?Int/, /^Float64/, /^(Float|Decimal)/];
}

/** How far `type` is from where `value` is at home. The nearest is tried first. */
function distance(value: unknown, type: string): number {
  const homes = homesOf(value);
  const index = homes.findIndex((home) => home.test(type));
  return index < 0 ? homes.length : index;
}

/** The first type that holds the value exactly, or the one that `{ type, value }` names. */
export function variantCoder(types: ReadonlyMap<string, Coder>): Coder {
  const names = [...types.keys()].sort();
  return {
    write(given, place, { out }) {
      if (given === null || given === undefined) return out.byte(0xff);
      const named = isObject(given) && types.has(given.type as string) && "value" in given;
      const value = named ? given.value : given;
      const start = out.length;
      const candidates = named
        ? [given.type as string]
        : names.toSorted((a, b) => distance(value, a) - distance(value, b));
      for (const name of candidates) {
        try {
          out.byte(names.indexOf(name));
          return types.get(name)!.write(value, place, { out, lossy: "reject" });
        } catch (error) {
          if (!(error instanceof Refusal) || named) throw error;
          out.length = start;
        }
      }
      refuse(
        place,
        value,
        `none of ${names.join(", ")} holds it exactly. Give a value of one of those`,
      );
    },
    read(from) {
      const type: string | undefined = names[from.byte()];
      return type ? { type, value: types.get(type)!.read(from) } : null;
    },
  };
}
