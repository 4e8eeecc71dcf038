/**
 * Options from a Flink connector's properties file, from arguments and from the environment.
 *
 * @module
 */

import { isUrl } from "../base/kinds.ts";
import { messageOf } from "../base/messages.ts";
import { checkOptions, OBJECT, rule, TEXT } from "../base/options.ts";
import type { Config } from "./keys.ts";
import { propertiesOf } from "./properties.ts";
import { configOf, layerOf } from "./settings.ts";
import { argumentsOf, variablesOf } from "./sources.ts";

export type { Config };

const DEFAULT_PATH = "opengemini-connector.properties";

/**
 * The options in a properties file, given as text or as its bytes.
 *
 * @throws {SyntaxError} For an unknown key under the prefix, or a bad value.
 *
 * @example
 * ```ts
 * import { openGeminiSink } from "opengemini-sink";
 * import { fromProperties } from "opengemini-sink/config";
 *
 * const sink = openGeminiSink({ ...fromProperties("opengemini.connector.database=plant") });
 * ```
 */
export function fromProperties(text: string | Uint8Array): Config {
  return configOf([layerOf(propertiesOf(text, "The properties"), "property")]);
}

/**
 * The options among `--key value` and `--key=value` arguments.
 *
 * @throws {SyntaxError} For an unknown key under the prefix, or a bad value.
 *
 * @example
 * ```ts
 * import { fromArgs } from "opengemini-sink/config";
 *
 * console.log(fromArgs(["--opengemini.connector.batch.size", "100"]));
 * ```
 */
export function fromArgs(args: readonly string[]): Config {
  return configOf([layerOf(argumentsOf(args), "property")]);
}

/**
 * The options among variables: `process.env`, `Deno.env` or a Worker's `env`.
 *
 * @throws {SyntaxError} For an unknown key under the prefix, or a bad value.
 *
 * @example
 * ```ts
 * import { fromEnv } from "opengemini-sink/config";
 *
 * console.log(fromEnv({ OPENGEMINI_CONNECTOR_BATCH_SIZE: "100" }));
 * ```
 */
export function fromEnv(env: object): Config {
  return configOf([layerOf(variablesOf(env), "variable")]);
}

/** Where {@linkcode loadConfig} looks. */
export interface LoadConfigOptions {
  /**
   * A properties file. The default one is read only if it exists.
   *
   * @default "opengemini-connector.properties"
   */
  path?: string | URL | undefined;
  /**
   * Arguments, which win over the rest.
   *
   * @default none
   */
  args?: readonly string[] | undefined;
  /**
   * Variables, which win over the file.
   *
   * @default none
   */
  env?: object | undefined;
}

/**
 * The options of a file, the environment and arguments together.
 *
 * @throws {SyntaxError} For an unknown key under the prefix, or a bad value.
 * @throws {Error} If the file cannot be read.
 *
 * @example
 * ```ts
 * import { openGeminiSink } from "opengemini-sink";
 * import { loadConfig } from "opengemini-sink/config";
 *
 * const config = await loadConfig({ args: Deno.args, env: Deno.env });
 * const sink = openGeminiSink({ database: "plant", ...config });
 * ```
 */
export async function loadConfig(options: LoadConfigOptions = {}): Promise<Config> {
  checkOptions(options, {
    path: rule("a path or a file URL", (v) => TEXT.test(v) || isUrl(v)),
    args: { ...rule("an array", Array.isArray), secret: true },
    env: { ...OBJECT, secret: true },
  });
  const { path, args = [], env = {} } = options;
  return configOf([
    layerOf(propertiesOf(await read(path), String(path ?? DEFAULT_PATH)), "property"),
    layerOf(variablesOf(env), "variable"),
    layerOf(argumentsOf(args), "property"),
  ]);
}

async function read(path: string | URL | undefined): Promise<Uint8Array | string> {
  let hasFiles = false;
  try {
    // Imported here, so that the rest of this module loads in a Worker.
    const fs = await import("node:fs/promises");
    hasFiles = true;
    return await fs.readFile(path ?? DEFAULT_PATH);
  } catch (cause) {
    if (!path && (!hasFiles || (cause as { code?: string }).code === "ENOENT")) return "";
    throw new Error(`Cannot read "${path ?? DEFAULT_PATH}": ${messageOf(cause)}`, { cause });
  }
}
