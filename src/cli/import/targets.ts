import { show } from "../../base/messages.ts";
import type { Config } from "../../config/mod.ts";
import type { Target } from "./export_file.ts";

const PARTS = [
  { key: "database", flag: "--database", noun: "databases" },
  { key: "retentionPolicy", flag: "--retention-policy", noun: "retention policies" },
] as const;

/**
 * Makes the function that gives the database and the retention policy for a target that a file names.
 * Those of `config` take their place, and it throws if that would mix two of the file's into one.
 */
export function targetResolver(config: Config): (named: Target) => Target {
  const first: Record<string, string> = {};
  return (named) => {
    for (const { key, flag, noun } of PARTS) {
      const name = named[key];
      if (config[key] === undefined || name === undefined) continue;
      first[key] ??= name;
      if (first[key] === name) continue;
      throw new Error(
        `The file names the ${noun} ${show(first[key])} and ${show(name)}, ` +
          `which would overwrite each other in ${show(config[key])}. Leave out ${flag}`,
      );
    }
    return {
      database: config.database ?? named.database,
      retentionPolicy: config.retentionPolicy ?? named.retentionPolicy,
    };
  };
}
