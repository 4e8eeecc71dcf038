// From a type's name, as `system.columns` prints it, to its coder.

import { signedRange, unsignedRange } from "../../base/numbers/whole.ts";
import { TimeZone } from "../../base/time/zone.ts";
import type { Coder } from "./coder.ts";
import { arrayCoder, mapCoder, nullableCoder, tupleCoder, variantCoder } from "./containers.ts";
import { BOOL, decimalCoder, FLOAT32, FLOAT64, integerCoder } from "./numbers.ts";
import { enumCoder, fixedStringCoder, IPV4, IPV6, JSON_OBJECT, STRING, UUID } from "./texts.ts";
import { dateCoder, dateTimeCoder, timeCoder } from "./times.ts";

const PLAIN = new Map<string, Coder>(Object.entries({
  Bool: BOOL,
  Float32: FLOAT32,
  Float64: FLOAT64,
  String: STRING,
  UUID,
  IPv4: IPV4,
  IPv6: IPV6,
  JSON: JSON_OBJECT,
}));
const DECIMAL_DIGITS: Record<string, number> = { 32: 9, 64: 18, 128: 38, 256: 76 };
const ESCAPES: Record<string, string> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", 0: "\0" };

/** The parts of `text` between the commas that are outside brackets and quotes. */
function argumentsOf(text: string): string[] {
  const parts = [""];
  let depth = 0;
  for (const [token] of text.matchAll(/'(?:\\.|[^'\\])*'|`(?:\\.|[^`\\])*`|./gs)) {
    if (token === "(") depth++;
    if (token === ")") depth--;
    if (token === "," && depth === 0) parts.push("");
    else parts[parts.length - 1] += token;
  }
  return parts.map((part) => part.trim()).filter(Boolean);
}

function unquote(text: string): string {
  return /^['`]/.test(text)
    ? text.slice(1, -1).replace(/\\(.)/gs, (_, c: string) => ESCAPES[c] ?? c)
    : text;
}

/** `zone` is the server's. It throws for a type that it does not know. */
export function coderOf(type: string, zone: string): Coder {
  const [, name = type, inside = ""] = /^(\w+)\((.*)\)$/s.exec(type) ?? [];
  const args = argumentsOf(inside);
  const of = (inner: string): Coder => coderOf(inner, zone);
  const zoneAt = (i: number): TimeZone => new TimeZone(unquote(args[i] ?? zone));
  const [, family, bits] = /^(U?Int|Decimal|Enum)(8|16|32|64|128|256)$/.exec(name) ?? [];
  switch (family ?? name) {
    case "Int":
      return integerCoder(signedRange(name, +bits), +bits);
    case "UInt":
      return integerCoder(unsignedRange(name, +bits), +bits);
    case "Decimal":
      return decimalCoder(DECIMAL_DIGITS[bits] ?? +args[0], +args.at(-1)!);
    case "Enum":
      return enumCoder(
        +bits / 8,
        new Map(args.map((pair) => {
          const at = pair.lastIndexOf("=");
          return [unquote(pair.slice(0, at).trim()), Number(pair.slice(at + 1))];
        })),
      );
    case "FixedString":
      return fixedStringCoder(+args[0]);
    case "Date":
    case "Date32":
      return dateCoder(name, new TimeZone("UTC"));
    case "DateTime":
      return dateTimeCoder(undefined, zoneAt(0));
    case "DateTime64":
      return dateTimeCoder(+args[0], zoneAt(1));
    case "Time":
    case "Time64":
      return timeCoder(name === "Time" ? undefined : +args[0]);
    case "Nullable":
      return nullableCoder(of(args[0]));
    case "LowCardinality":
    case "SimpleAggregateFunction":
      return of(args.at(-1)!);
    case "Array":
      return arrayCoder(of(args[0]));
    case "Map":
      return mapCoder(of(args[0]), of(args[1]));
    case "Tuple": {
      const parts = args.map((part) => /^(?:(\w+|`(?:\\.|[^`\\])*`)\s+)?(.*)$/s.exec(part)!);
      const names = parts.flatMap(([, key]) => key ? [unquote(key)] : []);
      return tupleCoder(parts.map(([, , inner]) => of(inner)), names);
    }
    case "Variant":
      return variantCoder(new Map(args.map((inner) => [inner, of(inner)])));
  }
  const coder = PLAIN.get(name);
  if (!coder) throw new Error(`the sink cannot write ${name}`);
  return coder;
}
