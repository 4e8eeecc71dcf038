// Attributes and bounds as text, spelled as openGemini's own route spells them.

import { floatText } from "../../../line_protocol/writing/format.ts";
import type { AnyValue, KeyValue } from "./schema.ts";

/** A float in its shortest digits, and never with an exponent. */
export function decimalText(value: number): string {
  if (value === Infinity) return "+Inf";
  if (value === -Infinity) return "-Inf";
  const text = floatText(value);
  const match = /^(-?)(\d)\.?(\d*)e([+-]\d+)$/.exec(text);
  if (!match) return text;
  const [, sign, first, rest, power] = match;
  const exponent = Number(power);
  if (exponent > 0) return sign + first + rest.padEnd(exponent, "0");
  return `${sign}0.${"0".repeat(-exponent - 1)}${first}${rest}`;
}

/** The tags of `attributes`. A later one wins, and one without a key is left out. */
export function tagsOf(
  attributes: readonly KeyValue[] = [],
  spellFloat: (value: number) => string = floatText,
): Map<string, string> {
  const tags = new Map<string, string>();
  for (const { key, value = {} } of attributes) {
    if (key) tags.set(key, textOf(value, spellFloat));
  }
  return tags;
}

/** Whether both give the same tags in the same order. */
export function areSameAttributes(
  attributes: readonly KeyValue[] = [],
  others: readonly KeyValue[] = [],
): boolean {
  return attributes.length === others.length && attributes.every(({ key, value = {} }, i) => {
    const other = others[i];
    return key === other.key && textOf(value, floatText) === textOf(other.value ?? {}, floatText);
  });
}

function textOf(value: AnyValue, spellFloat: (value: number) => string): string {
  if (value.doubleValue !== undefined) return spellFloat(value.doubleValue);
  if (value.arrayValue || value.kvlistValue) return jsonOf(value);
  return value.stringValue ?? String(value.intValue ?? value.boolValue ?? value.bytesValue ?? "");
}

/** JSON as Go writes it, with sorted keys. */
function jsonOf(value: AnyValue): string {
  const { arrayValue, kvlistValue, doubleValue } = value;
  if (arrayValue) return `[${(arrayValue.values ?? []).map(jsonOf).join(",")}]`;
  if (kvlistValue) {
    const byKey = new Map(kvlistValue.values?.map(({ key = "", value = {} }) => [key, value]));
    const pairs = [...byKey.keys()].sort().map((key) =>
      `${quoted(key)}:${jsonOf(byKey.get(key)!)}`
    );
    return `{${pairs.join(",")}}`;
  }
  if (doubleValue !== undefined) return floatText(doubleValue);
  const text = value.stringValue ?? value.bytesValue;
  return text === undefined ? String(value.intValue ?? value.boolValue ?? null) : quoted(text);
}

/** Go escapes the characters that are special in HTML. */
function quoted(text: string): string {
  const escape = (c: string): string => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(text).replace(/[<>&\u2028\u2029]/g, escape);
}
