// The configuration keys. Each option whose rule has a kind has one, under a name for each source.

import { integer, type Rule, TEXT, type TextKind } from "../base/options.ts";
import { ADAPTIVE_RULES } from "../delivery/options.ts";
import { OPENGEMINI_RULES, type OpenGeminiSinkOptions } from "../destinations/opengemini/sink.ts";

/**
 * The names of the options of `O` that take a string, a number or a boolean.
 *
 * @internal
 */
export type TextOption<O> = {
  [K in keyof O]-?: [Extract<O[K], string | number | boolean>] extends [never] ? never : K;
}[keyof O];

/** Options for `openGeminiSink`, as far as text can give them. Only those that were set are there. */
export interface Config extends Pick<OpenGeminiSinkOptions, TextOption<OpenGeminiSinkOptions>> {}

export const PREFIX = "opengemini.connector.";

/** One option, and its name in each place. */
export interface Key {
  readonly option: string;
  readonly kind: TextKind;
  readonly rule: Rule;
  /** In a properties file, and after `--`. */
  readonly property: string;
  readonly variable: string;
  readonly ddl: string;
}

function keyOf(option: string, rule: Rule, kind: TextKind): Key {
  const words = (glue: string): string => option.replace(/[A-Z]/g, `${glue}$&`).toLowerCase();
  const property = PREFIX + words(".");
  return {
    option,
    kind,
    rule,
    property,
    variable: property.toUpperCase().replaceAll(".", "_"),
    ddl: option === "precision" ? "source-precision" : words("-").replace(/-ms$/, ""),
  };
}

function keysOf(rules: Readonly<Record<string, Rule>>, prefix = ""): Key[] {
  return Object.entries(rules)
    .flatMap(([name, rule]) => rule.kind ? [keyOf(prefix + name, rule, rule.kind)] : []);
}

export const KEYS: readonly Key[] = [
  // The Flink connector has these two in the place of a URL.
  ...keysOf({ host: TEXT, port: integer(1, 65_535) }),
  ...keysOf(OPENGEMINI_RULES),
  ...keysOf(ADAPTIVE_RULES, "adaptive."),
];
