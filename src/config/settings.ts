// From keys and values as text to options, whichever reader found them.

import { didYouMean, messageOf, show } from "../base/messages.ts";
import { scaleDecimal } from "../base/numbers/decimal.ts";
import { GARBLED, NOT_UTF8 } from "../base/text/file.ts";
import { parseConnection } from "../delivery/transport/http/connection.ts";
import { type Config, type Key, KEYS } from "./keys.ts";

/** A key and its value, as they were written. */
export interface Entry {
  name: string;
  text: string;
  /** Its source, and its place there. */
  where: string;
}

/** The checked values of one source, by option. */
export type Layer = Map<string, { value: unknown; where: string }>;

/** Flink's units of duration, in nanoseconds. */
const UNITS: [RegExp, bigint][] = [
  [/^(ns|nano(second)?s?)$/, 1n],
  [/^([uµ]s|micro(second)?s?)$/, 10n ** 3n],
  [/^(|ms|milli(second)?s?)$/, 10n ** 6n],
  [/^(s|sec(ond)?s?)$/, 10n ** 9n],
  [/^(m|min(ute)?s?)$/, 60n * 10n ** 9n],
  [/^(h|hours?)$/, 3600n * 10n ** 9n],
  [/^(d|days?)$/, 86_400n * 10n ** 9n],
];

/** The value that `text` spells, or `undefined` if it spells none of that kind. */
export function valueOf({ kind }: Pick<Key, "kind">, text: string): unknown {
  const lower = text.trim().toLowerCase();
  if (kind === "boolean") return lower === "true" || (lower === "false" ? false : undefined);
  if (kind !== "text" && lower === "infinity") return Infinity;
  if (kind === "integer") return /^\d+$/.test(lower) ? Number(lower) : undefined;
  if (kind === "text") return text;
  // "1.500" could be fifteen hundred.
  const [, amount, name] = /^(\d+(?:\.\d{1,2})?) ?([a-zµ]*)$/.exec(lower) ?? [];
  const unit = amount && UNITS.find(([names]) => names.test(name))?.[1];
  const ns = unit && scaleDecimal(amount, unit)?.value;
  return typeof ns === "bigint" ? Number(ns) / 1e6 : undefined;
}

/** The error for a key that is none of `known`. A slip can leave a password in a key. */
export function unknownKey({ name, where }: Entry, known: readonly string[]): SyntaxError {
  const word = /^[\w.-]*/.exec(name)![0].replace(/(passw\w{0,3}|token).+/i, "$1…");
  const shown = word === name || word.endsWith("…") ? word : `${word}…`;
  return new SyntaxError(`${where}: unknown key ${show(shown)}. ${didYouMean(word, known)}`);
}

/** Checks `entries`, whose keys are in the given spelling. An empty value sets nothing. */
export function layerOf(
  entries: Iterable<Entry>,
  spelling: "property" | "variable" | "ddl",
): Layer {
  const layer: Layer = new Map();
  for (const entry of entries) {
    const { name, where } = entry;
    const key = KEYS.find((key) => key[spelling] === name);
    if (!key) throw unknownKey(entry, KEYS.map((key) => key[spelling]));
    // A password may really have spaces around it.
    const text = key.option === "password" ? entry.text : entry.text.trim();
    if (text === "") continue;
    if (GARBLED.test(text)) throw new SyntaxError(`${where}: in "${name}", ${NOT_UTF8}`);
    const value = valueOf(key, text);
    if (
      !key.rule.test(value) ||
      (key.option === "host" && !/^(https?:\/\/)?[\w.:[\]-]+\/?$/.test(text))
    ) {
      // A continued line can draw a password into another key's value.
      const shown = key.rule.secret || /passw|token|@/i.test(text) ? "not valid" : show(text);
      throw new SyntaxError(`${where}: "${name}" is ${shown}. It must be ${expectation(key)}`);
    }
    layer.set(key.option, { value, where });
  }
  return layer;
}

/** What a key takes, as a message says it. */
export function expectation({ option, kind, rule }: Pick<Key, "option" | "kind" | "rule">): string {
  if (option === "host") return "a host's name or address";
  if (kind === "boolean") return "true or false";
  return kind === "duration" ? `${rule.expected}, or a duration such as "10 s"` : rule.expected;
}

/** The options of `layers`, of which later ones win. */
export function configOf(layers: readonly Layer[]): Config {
  const merged: Layer = new Map();
  for (const layer of layers) {
    const clash = layer.has("url") && (layer.get("host") ?? layer.get("port"));
    if (clash) throw new SyntaxError(`${clash.where}: give a URL, or a host and a port, not both`);
    if (layer.has("url")) {
      merged.delete("host");
      merged.delete("port");
    }
    if (/^[^:]*(:\/\/[^:]*|\[.*\])?:\d+\/?$/.test(`${layer.get("host")?.value}`)) {
      merged.delete("port");
    }
    for (const [option, found] of layer) merged.set(option, found);
  }
  const config: Record<string, unknown> = {};
  const bounds: Record<string, unknown> = {};
  for (const [option, { value }] of merged) {
    if (option.startsWith("adaptive.")) bounds[option.slice("adaptive.".length)] = value;
    else if (option !== "host" && option !== "port") config[option] = value;
  }
  if (config.adaptive !== false && Object.keys(bounds).length > 0) config.adaptive = bounds;
  const address = merged.get("host") ?? merged.get("port") ?? merged.get("url");
  try {
    if (address) config.url = urlOf(merged);
  } catch (error) {
    throw new SyntaxError(`${address!.where}: ${messageOf(error)}`);
  }
  return config;
}

/** The URL, or several, with a host and a port from a later source put in. */
function urlOf(merged: Layer): string | string[] {
  const fallback = "http://localhost:8086";
  const [list = fallback, host, port] = ["url", "host", "port"].map((option) =>
    merged.has(option) ? String(merged.get(option)!.value) : undefined
  );
  const urls = list.split(/,(?=\s*https?:\/\/)/i).map((given) => {
    parseConnection({ url: given }, fallback);
    if (!host && !port) return given.trim();
    const old = new URL(given);
    const [, scheme = `${old.protocol}//`, name] = /^(\w+:\/\/)?([^/]*)/.exec(
      host ?? old.hostname,
    )!;
    const bare = /^[^[]*:.*:/.test(name) ? `[${name}]` : name;
    const [, hostname, own] = /^(.*?)(?::(\d+))?$/.exec(bare)!;
    const login = old.username && `${old.username}:${old.password}@`;
    const url = `${scheme}${login}${hostname}:${port ?? own ?? old.port}${old.pathname}`.replace(
      /\/$/,
      "",
    );
    parseConnection({ url }, fallback);
    return url;
  });
  return urls.length === 1 ? urls[0] : urls;
}
