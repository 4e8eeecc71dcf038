// Arguments and variables.

import { isObject } from "../base/kinds.ts";
import { KEYS, PREFIX } from "./keys.ts";
import type { Entry } from "./settings.ts";

/** The arguments that are under our prefix. */
export function* argumentsOf(args: readonly string[]): Generator<Entry> {
  if (!Array.isArray(args)) {
    throw new TypeError("The arguments must be an array, such as Deno.args");
  }
  for (let i = 0; i < args.length && args[i] !== "--"; i++) {
    const where = `Argument ${i + 1}`;
    const [, name, joined] = /^--?([^=]*)(?:=(.*))?$/s.exec(args[i]) ?? [];
    if (!name?.toLowerCase().startsWith(PREFIX)) continue;
    const follows = joined === undefined && args[i + 1]?.startsWith("--") === false;
    const text: string | undefined = follows ? args[++i] : joined;
    const kind = KEYS.find(({ property }) => property === name)?.kind ?? "boolean";
    if (text === undefined && kind !== "boolean") {
      throw new SyntaxError(`${where}: "${name}" has no value. Write --${name}=VALUE`);
    }
    yield { name, text: text ?? "true", where };
  }
}

/** The variables that are under our prefix. */
export function* variablesOf(env: object): Generator<Entry> {
  if (!isObject(env)) throw new TypeError("The environment must be an object, such as process.env");
  const all: object = typeof env.toObject === "function" ? env.toObject() : env;
  const prefix = PREFIX.toUpperCase().replaceAll(".", "_");
  for (const [name, value] of Object.entries(all)) {
    if (!name.toUpperCase().startsWith(prefix) || value === undefined || value === null) continue;
    const where = "The environment";
    if (isObject(value)) throw new SyntaxError(`${where}: "${name}" is an object. It must be text`);
    // A file of variables with CRLF leaves a CR behind.
    yield { name, text: String(value).replace(/\r?\n?$/, ""), where };
  }
}
