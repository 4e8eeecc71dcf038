// The flags of `serve`, and what they come to.

import { readFile } from "node:fs/promises";
import process from "node:process";
import { show } from "../../base/messages.ts";
import { integer, type Rule } from "../../base/options.ts";
import { textOfFile } from "../../base/text/file.ts";
import type { Config } from "../../config/mod.ts";
import { expectation, valueOf } from "../../config/settings.ts";
import { ENDPOINT_RULES, type EndpointSettings, endpointSettings } from "../../source/options.ts";
import { type FlagKinds, parseArguments, UsageError } from "../flags.ts";
import { isName, NAME_RULE } from "./places.ts";

/** The options that are numbers. Each has the flag that `flagOfLimit` gives. */
const LIMITS = {
  maxBodyBytes: ENDPOINT_RULES.maxBodyBytes,
  maxLinesPerRequest: ENDPOINT_RULES.maxLinesPerRequest,
  maxTotalBytes: ENDPOINT_RULES.maxTotalBytes,
  bodyTimeoutMs: ENDPOINT_RULES.bodyTimeoutMs,
  maxWaitMs: ENDPOINT_RULES.maxWaitMs,
  badLineStatus: ENDPOINT_RULES.badLineStatus,
  maxStoredBytes: integer(0),
  maxRejectsBytes: integer(0),
} satisfies Record<string, Rule>;

const FLAGS: FlagKinds<string> = {
  listen: "value",
  state: "value",
  "auth-file": "value",
  "no-auth": "switch",
  databases: "value",
  rejects: "value",
  ...Object.fromEntries(Object.keys(LIMITS).map((option) => [flagOfLimit(option), "value"])),
};

/** openGemini takes 25 MB on the wire, which gzip makes of about ten times as much. */
const MAX_BODY_BYTES = 256 << 20;
const MAX_REJECTS_BYTES = 256 << 20;

type Flags = Partial<Record<string, string>>;

/** All that `serve` runs by. */
export interface ServeSettings {
  readonly host: string;
  readonly port: number;
  /** The options of every sink. */
  readonly config: Config;
  readonly endpoint: EndpointSettings;
  /** No `--max-wait` was given, so a very large request may wait for longer. */
  readonly waitGrowsWithBody: boolean;
  /** The databases that clients may choose. Without this, all records go to the one of `config`. */
  readonly databases: ReadonlySet<string> | "any" | undefined;
  readonly stateFolder: string | undefined;
  readonly maxStoredBytes: number | undefined;
  readonly rejectsPath: string | undefined;
  readonly maxRejectsBytes: number;
}

/** The flag of an endpoint's option, such as "max-wait" for `maxWaitMs`. */
export function flagOfLimit(option: string): string {
  return option.replace(/Ms$/, "").replace(/[A-Z]/g, "-$&").toLowerCase();
}

/** It throws a `UsageError` for flags that are wrong. */
export async function readSettings(args: string[]): Promise<ServeSettings> {
  const { flags, operands, given, config: readConfig } = parseArguments(args, FLAGS);
  if (operands.length > 0) throw new UsageError("serve takes flags only");
  if (given.has("host") || given.has("port")) {
    throw new UsageError(
      "--host and --port could mean either side. Give --listen for this endpoint, and --url for openGemini",
    );
  }
  const address = addressOf(flags.listen ?? "8000");
  const auth = await authOf(flags);
  const config = await readConfig();
  const databases = databasesOf(flags.databases);
  if (!config.database && !databases) {
    throw new UsageError("Give --database NAME, or --databases A,B for clients to choose from");
  }
  if (config.retentionPolicy && !config.database) {
    throw new UsageError("--retention-policy is that of --database. Give both, or neither");
  }
  const { maxStoredBytes, maxRejectsBytes = MAX_REJECTS_BYTES, ...limits } = limitsOf(flags);
  const { maxBodyBytes = MAX_BODY_BYTES } = limits;
  const maxTotalBytes = Math.max(maxBodyBytes, ENDPOINT_RULES.maxTotalBytes.default);
  const options = { auth, maxBodyBytes, maxTotalBytes, ...limits };
  return {
    ...address,
    config,
    endpoint: endpointSettings(options as EndpointSettings),
    waitGrowsWithBody: limits.maxWaitMs === undefined,
    databases,
    stateFolder: flags.state,
    maxStoredBytes,
    rejectsPath: flags.rejects,
    maxRejectsBytes,
  };
}

function addressOf(text: string): { host: string; port: number } {
  const [, host = "127.0.0.1", digits] = /^(?:\[?(.+?)\]?:)?(\d{1,5})$/.exec(text) ?? [];
  const port = Number(digits);
  if (port < 65_536) return { host, port };
  throw new UsageError(`--listen is ${show(text)}. Write it as 8000 or 0.0.0.0:8000`);
}

async function authOf(flags: Flags): Promise<string> {
  const path = flags["auth-file"];
  const text = path ? textOfFile(await readFile(path), "--auth-file") : process.env.INGEST_TOKEN;
  const token = text?.trim();
  if (flags["no-auth"]) {
    if (token) throw new UsageError("Give a token or --no-auth, not both");
    return "none";
  }
  if (token && token !== "none") return token;
  throw new UsageError(
    "Set INGEST_TOKEN to the token that clients must send, or give --auth-file FILE or --no-auth",
  );
}

function databasesOf(list: string | undefined): ServeSettings["databases"] {
  if (list === undefined) return undefined;
  if (list === "*") return "any";
  const names = list.split(",").map((name) => name.trim());
  const wrong = names.find((name) => name === "*" || !isName(name));
  if (wrong === undefined) return new Set(names);
  throw new UsageError(`--databases has ${show(wrong)}. Give '*' alone, or names. ${NAME_RULE}`);
}

function limitsOf(flags: Flags): Partial<Record<keyof typeof LIMITS, number>> {
  const limits: Record<string, number> = {};
  for (const [option, rule] of Object.entries<Rule>(LIMITS)) {
    const flag = flagOfLimit(option);
    const text = flags[flag];
    if (text === undefined) continue;
    const key = { option, rule, kind: rule.kind! };
    const value = valueOf(key, text);
    if (!rule.test(value)) {
      throw new UsageError(`--${flag} is ${show(text)}. It must be ${expectation(key)}`);
    }
    limits[option] = value as number;
  }
  return limits;
}
