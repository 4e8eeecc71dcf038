import { didYouMean, messageOf, show } from "./messages.ts";

/** What an option takes. */
export interface Rule {
  /** Completes "must be …". */
  readonly expected: string;
  readonly test: (value: unknown) => boolean;
  readonly required?: boolean;
  readonly default?: number;
  /** The value is never shown. */
  readonly secret?: boolean;
}

/** A rule for each option of `O`. */
export type Rules<O> = { readonly [K in keyof O]-?: Rule };

/** Whether `value` is an object, and not an array. */
export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Whether `value` is an object that is nothing but its properties, unlike a `Date` or a `Map`. */
export function isPlain(value: unknown): value is Record<string, unknown> {
  return isObject(value) && [Object.prototype, null].includes(Object.getPrototypeOf(value));
}

/** A rule from its two parts. */
export function rule(expected: string, test: Rule["test"]): Rule {
  return { expected, test };
}

export const TEXT: Rule = rule(
  "a string that is not empty",
  (v) => typeof v === "string" && v !== "",
);
export const SECRET: Rule = {
  ...rule("a string", (v) => typeof v === "string"),
  secret: true,
};
export const FUNCTION: Rule = rule("a function", (v) => typeof v === "function");
export const OBJECT: Rule = rule("an object", isObject);
export const PLAIN_OBJECT: Rule = rule("a plain object", isPlain);
export const BOOLEAN: Rule = oneOf(true, false);

export const LOSSY: Rule = oneOf("reject", "coerce");
/** A name that can stand in a URL and in a quoted identifier. */
export const NAME: Rule = rule(
  "a name that is not empty, without control characters",
  (v) => typeof v === "string" && /^[^\p{Cc}\p{Cs}]+$/u.test(v),
);

export function oneOf(...values: readonly unknown[]): Rule {
  return rule(values.map(show).join(" or "), (v) => values.includes(v));
}

export function integer(least: number, most = Infinity): Rule {
  return rule(
    `a whole number from ${least} ${most < Infinity ? `to ${most}` : "up"}`,
    (v) => Number.isSafeInteger(v) && least <= (v as number) && (v as number) <= most,
  );
}

export function milliseconds(least: number): Rule {
  // Timers take no longer delay.
  const whole = integer(least, 2 ** 31 - 1);
  return rule(`${whole.expected}, in milliseconds`, whole.test);
}

export function orInfinity({ expected, test }: Rule): Rule {
  return rule(`${expected}, or Infinity`, (v) => v === Infinity || test(v));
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
  for (const name of Object.keys(options)) {
    if (!Object.hasOwn(rules, name)) {
      // These are the options of other clients.
      const ours = name.replace(/^(hosts?|port|protocol)$/, "url").replace(
        /^(bucket|org|db)$/,
        "database",
      );
      const hint = didYouMean(ours, Object.keys(rules));
      throw new TypeError(`Unknown option ${show(prefix + name)}. ${hint}`);
    }
  }
  for (const [name, wanted] of Object.entries(rules)) {
    const value = options[name];
    if (value === undefined ? !wanted.required : wanted.test(value)) continue;
    const found = value === undefined ? "missing" : wanted.secret ? "not valid" : show(value);
    throw new TypeError(
      `Option "${prefix}${name}" is ${found}: it must be ${wanted.expected}`,
    );
  }
}

/** Calls the user's function `name`. If it throws, the error names the option and keeps the cause. */
export async function callOption<T>(name: string, call: () => T | Promise<T>): Promise<T> {
  try {
    return await call();
  } catch (cause) {
    throw new Error(`"${name}" threw: ${messageOf(cause)}`, { cause });
  }
}
