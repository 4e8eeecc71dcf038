import { isObject } from "../../base/options.ts";
import { Refusal, refuse } from "../../base/refusal.ts";
import { type Coder, writeCount } from "./coder.ts";

export function nullableCoder(inner: Coder): Coder {
  return {
    write(value, place, target) {
      const absent = value === null || value === undefined;
      target.out.byte(+absent);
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
      const plain = isObject(given) && !(given instanceof Date || given instanceof Set);
      pairs.write(
        given instanceof Map ? [...given] : plain ? Object.entries(given) : given,
        place,
        target,
      );
    },
    read: pairs.read,
  };
}

/** How far `type` is from where `value` is at home. The nearest is tried first. */
function distance(value: unknown, type: string): number {
  const homes = typeof value === "string"
    ? [/^(LowCardinality\()?String/]
    : value instanceof Date
    ? [/^DateTime/]
    : [/^U?Int/, /^Float64/, /^(Float|Decimal)/];
  return [...homes, /^/].findIndex((home) => home.test(type));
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
      for (
        const name of named
          ? [given.type as string]
          : names.toSorted((a, b) => distance(value, a) - distance(value, b))
      ) {
        try {
          out.byte(names.indexOf(name));
          return types.get(name)!.write(value, place, { out, lossy: "reject" });
        } catch (error) {
          if (!(error instanceof Refusal) || named) throw error;
          out.length = start;
        }
      }
      refuse(place, value, `none of ${names.join(", ")} holds it exactly`);
    },
    read(from) {
      const type: string | undefined = names[from.byte()];
      return type ? { type, value: types.get(type)!.read(from) } : null;
    },
  };
}
