import process from "node:process";
import { promisify } from "node:util";
import { gzip, gzipSync } from "node:zlib";
import { didYouMean, messageOf, show } from "../base/messages.ts";
import { type Key, KEYS, PREFIX } from "../config/keys.ts";
import { type Config, loadConfig } from "../config/mod.ts";

/** The command was called wrongly, and has done nothing. */
export class UsageError extends Error {}

/** A command's own flags, and whether each takes a value. */
export type FlagKinds<N extends string> = Readonly<Record<N, "value" | "switch">>;

/** A command line that has been read. */
export interface Arguments<N extends string> {
  /** A switch is "true". The values of a flag that is repeated are joined by commas. */
  readonly flags: Partial<Record<N, string>>;
  readonly operands: string[];
  /** The configuration keys that were given as flags, by their options' names. */
  readonly given: ReadonlySet<string>;
  /** Those flags as they were given, with their values, but for passwords and tokens. */
  readonly configFlags: readonly (readonly [flag: string, value: string])[];
  /** The options of the properties file, the environment and the flags together. */
  config(): Promise<Config>;
}

/** A configuration key's flag, such as "batch-size". */
export function flagOf({ property }: Key): string {
  return property.slice(PREFIX.length).replaceAll(".", "-").replace(/-ms$/, "");
}

/** Reads `args`, among which may be the command's `own` flags and every configuration key. */
export function parseArguments<N extends string>(
  args: readonly string[],
  own: FlagKinds<N>,
): Arguments<N> {
  const kinds: Record<string, string> = { ...own, config: "value" };
  const flags: Record<string, string> = {};
  const operands: string[] = [];
  const settings: [flag: string, argument: string][] = [];
  const given = new Set<string>();
  const configFlags: [string, string][] = [];
  for (let i = 0; i < args.length; i++) {
    if (args[i] === "--") {
      operands.push(...args.slice(i + 1));
      break;
    }
    const [, name, joined] = /^--?([^=]+)(?:=(.*))?$/s.exec(args[i]) ?? [];
    if (name === undefined) {
      operands.push(args[i]);
      continue;
    }
    const key = KEYS.find((key) =>
      key.property === name || [flagOf(key), `${flagOf(key)}-ms`].includes(name)
    );
    if (!key && !Object.hasOwn(kinds, name)) {
      const known = [...Object.keys(kinds), ...KEYS.map(flagOf)].map((flag) => `--${flag}`);
      throw new UsageError(`Unknown flag ${show(`--${name}`)}. ${didYouMean(`--${name}`, known)}`);
    }
    const isSwitch = key ? key.kind === "boolean" : kinds[name] === "switch";
    if (isSwitch && !key && joined !== undefined) {
      throw new UsageError(`--${name} takes no value. Give the flag alone`);
    }
    const valueFollows = isSwitch
      ? key !== undefined && /^(true|false)$/.test(args[i + 1])
      : !args[i + 1]?.startsWith("--");
    let value = joined;
    if (valueFollows) value ??= args[++i];
    else if (isSwitch) value ??= "true";
    if (!value) throw new UsageError(`--${name} needs a value`);
    if (key) {
      settings.push([name, `--${key.property}=${value}`]);
      given.add(key.option);
      if (!/^(password|token)$/.test(key.option)) {
        configFlags.push([`--${flagOf(key)}`, withoutLogin(value)]);
      }
    } else {
      const isRepeatedList = Object.hasOwn(flags, name) &&
        /^(tags|type|tag|null|databases)$/.test(name);
      flags[name] = isRepeatedList ? `${flags[name]},${value}` : value;
    }
  }
  const config = (): Promise<Config> =>
    loadConfig({
      path: flags.config,
      env: process.env,
      args: settings.map(([, argument]) => argument),
    })
      .catch((cause) => {
        // The message names the key as a property, and the user has typed a flag.
        const message = messageOf(cause).replace(
          /^Argument (\d+):( "[\w.]+")?/,
          (_, n, key) => `--${settings[n - 1][0]}${key ? "" : ":"}`,
        );
        throw new UsageError(message, { cause });
      });
  return { flags: flags as Arguments<N>["flags"], operands, given, configFlags, config };
}

/** `text` without the user and the password of any URL in it. */
export function withoutLogin(text: string): string {
  return text.replace(/\/\/[^/]*@/g, "//");
}

/** `args` as a shell reads them back. */
export function commandLine(args: readonly string[]): string {
  const quoted = (arg: string): string => `'${arg.replaceAll("'", "'\\''")}'`;
  return args.map((arg) => /^[\w%+,./:=@-]+$/.test(arg) ? arg : quoted(arg)).join(" ");
}

/** `message` with a flag in the place of each option of the library that it says to change. */
export function withFlags(message: string): string {
  return message.replace('lossy: "coerce"', "--lossy coerce")
    .replace(/(?<=raise |and )"?([a-z]+[A-Z]\w+)"?/g, (all, option) => {
      if (option === "maxRowLength") return "--max-row-length";
      const key = KEYS.find((key) => key.option === option);
      return key ? `--${flagOf(key)}` : all;
    });
}

/** Clients that wait for a smaller body get their answers sooner if no other thread is asked. */
const SMALL_BODY_BYTES = 128 << 10;

/** The `gzip` option of the command's sinks. It is faster than the default, and uses a second core. */
export function quickGzip(body: Uint8Array): Uint8Array | Promise<Uint8Array> {
  if (body.length < SMALL_BODY_BYTES) return gzipSync(body, { level: 1 });
  // With room for all of the output, the other thread finishes without waiting for this one.
  return promisify(gzip)(body, { level: 1, chunkSize: body.length >> 1 });
}

/** Calls `onSignal` at the first SIGINT or SIGTERM, and returns a function that stops listening. */
export function onInterrupt(onSignal: () => void): () => void {
  function stop(): void {
    process.off("SIGINT", handle).off("SIGTERM", handle);
  }
  // A second signal then ends the process at once.
  function handle(): void {
    stop();
    onSignal();
  }
  process.on("SIGINT", handle).on("SIGTERM", handle);
  return stop;
}
