import { isObject, isPlain } from "./kinds.ts";
import { didYouMean, messageOf, show } from "./messages.ts";

/** How a value is written in a properties file, a variable, a flag or a table's options. */
export type TextKind = "text" | "boolean" | "integer" | "duration";

/**
 * What an option takes. The rules of a function's options are the one place where each is declared:
 * its check, its fixed default, and its configuration keys all follow from its rule.
 */
export interface Rule {
  /** Completes "must be …". */
  readonly expected: string;
  readonly test: (value: unknown) => boolean;
  readonly required?: boolean;
  readonly default?: number;
  /** An option that has one can be given as text. */
  readonly kind?: TextKind | undefined;
  /** The value is never shown. */
  readonly secret?: boolean;
}

/** A rule for each option of `O`. */
export type Rules<O> = { readonly [K in keyof O]-?: Rule };

/** A rule from its parts. */
export function rule(expected: string, test: Rule["test"], kind?: TextKind): Rule {
  return { expected, test, kind };
}

export const TEXT: Rule = rule(
  "a string that is not empty",
  (v) => typeof v === "string" && v !== "",
  "text",
);
export const SECRET: Rule = secret(rule("a string", (v) => typeof v === "string", "text"));
export const FUNCTION: Rule = rule("a function", (v) => typeof v === "function");
export const OBJECT: Rule = rule("an object", isObject);
export const PLAIN_OBJECT: Rule = rule("a plain object", isPlain);
export const BOOLEAN: Rule = rule("true or false", (v) => typeof v === "boolean", "boolean");
export const LOSSY: Rule = oneOf("reject", "coerce");
/** A name that can stand in a URL and in a quoted identifier. */
export const NAME: Rule = rule(
  "a name that is not empty, without control characters",
  (v) => typeof v === "string" && /^[^\p{Cc}\p{Cs}]+$/u.test(v),
  "text",
);

export function oneOf(...values: readonly string[] | readonly number[]): Rule {
  const kind = typeof values[0] === "string" ? "text" : "integer";
  return rule(values.map(show).join(" or "), (v) => values.includes(v as never), kind);
}

export function integer(least: number, most = Infinity): Rule {
  return rule(
    `a whole number from ${least} ${most < Infinity ? `to ${most}` : "up"}`,
    (v) => Number.isSafeInteger(v) && least <= (v as number) && (v as number) <= most,
    "integer",
  );
}

export function milliseconds(least: number): Rule {
  // Timers take no longer delay.
  const whole = integer(least, 2 ** 31 - 1);
  return rule(`${whole.expected}, in milliseconds`, whole.test, "duration");
}

export function orInfinity({ expected, test, kind }: Rule): Rule {
  return rule(`${expected}, or Infinity`, (v) => v === Infinity || test(v), kind);
}

export function secret(base: Rule): Rule {
  return { ...base, secret: true };
}

/** `rules` without those of the options `names`. */
export function without<R extends Record<string, Rule>, K extends keyof R>(
  rules: R,
  ...names: K[]
): Omit<R, K> {
  const kept = Object.entries(rules).filter(([name]) => !names.includes(name as K));
  return Object.fromEntries(kept) as Omit<R, K>;
}

export function required(base: Rule): Rule {
  return { ...base, required: true };
}

/** A rule for an option that has a fixed default. */
export function withDefault(base: Rule, value: number): Rule & { readonly default: number } {
  return { ...base, default: value };
}

/** The fixed defaults among `rules`, by their option. */
export function defaultsOf<R extends Record<string, Rule>>(
  rules: R,
): { -readonly [K in keyof R as R[K] extends { default: number } ? K : never]: number } {
  const entries = Object.entries(rules).filter(([, rule]) => rule.default !== undefined);
  return Object.fromEntries(entries.map(([name, rule]) => [name, rule.default])) as never;
}

/** Throws for the first unknown, missing or ill-fitting option. */
export function checkOptions(
  options: unknown,
  rules: Readonly<Record<string, Rule>>,
  prefix = "",
): void {
  if (!isObject(options)) {
    throw new TypeError(`The options must be an object, not ${typeof options}`);
  }
  const unknown = Object.keys(options).find((name) => !Object.hasOwn(rules, name));
  if (unknown !== undefined) {
    const hint = didYouMean(OTHER_CLIENTS.get(unknown) ?? unknown, Object.keys(rules));
    throw new TypeError(`Unknown option ${show(prefix + unknown)}. ${hint || "Remove it"}`);
  }
  for (const [name, wanted] of Object.entries(rules)) {
    const value = options[name];
    if (value === undefined ? !wanted.required : wanted.test(value)) continue;
    const shown = wanted.secret ? "not valid" : show(value);
    const found = value === undefined ? "missing" : shown;
    throw new TypeError(`Option "${prefix}${name}" is ${found}: it must be ${wanted.expected}`);
  }
}

/** The options of other clients, and ours that do their job. */
const OTHER_CLIENTS = new Map([
  ...["host", "hosts", "port", "protocol"].map((name) => [name, "url"] as const),
  ...["bucket", "org", "db"].map((name) => [name, "database"] as const),
]);

/** Calls the user's function `name`. If it throws, the error names the option and keeps the cause. */
export async function callOption<T>(name: string, call: () => T | Promise<T>): Promise<T> {
  try {
    return await call();
  } catch (cause) {
    throw new Error(`"${name}" threw: ${messageOf(cause)}`, { cause });
  }
}
