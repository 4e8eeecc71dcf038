// The flags of `import` that say how to read columns.

import { readFile } from "node:fs/promises";
import { messageOf, show } from "../../base/messages.ts";
import { TimeZone } from "../../base/time/zone.ts";
import type { Config } from "../../config/mod.ts";
import type { FieldType } from "../../line_protocol/point.ts";
import { type Plan, planTable } from "../../table/plan.ts";
import { UsageError } from "../flags.ts";

export const COLUMN_FLAGS = {
  tags: "value",
  time: "value",
  type: "value",
  table: "value",
  "time-zone": "value",
  "date-order": "value",
  decimal: "value",
  delimiter: "value",
} as const;

/** How the user wants columns to be read. What is absent is left to the file. */
export interface ColumnSettings {
  readonly config: Config;
  readonly tags: readonly string[];
  /** One column, or a date's and a clock's. It is empty if rows get the time of the import. */
  readonly time: readonly string[] | undefined;
  readonly types: ReadonlyMap<string, FieldType | "skip">;
  readonly table: Plan<Config> | undefined;
  readonly zoneName: string;
  readonly zone: TimeZone;
  readonly dateOrder: "dmy" | "mdy" | undefined;
  readonly decimal: "." | "," | undefined;
  readonly delimiter: string | undefined;
}

const TYPES = ["float", "integer", "unsigned", "boolean", "string", "skip"] as const;

const listOf = (text = ""): string[] => text.split(",").map((name) => name.trim()).filter(Boolean);

function timeColumnsOf(flag: string | undefined): string[] | undefined {
  if (flag === undefined) return undefined;
  return flag === "none" ? [] : listOf(flag);
}

/** `value`, if it is absent or one of `allowed`. */
export function choice<V extends string>(
  flag: string,
  value: string | undefined,
  allowed: readonly V[],
): V | undefined {
  if (value === undefined || allowed.includes(value as V)) return value as V | undefined;
  throw new UsageError(`--${flag} is ${show(value)}. It must be ${allowed.map(show).join(" or ")}`);
}

export async function columnSettings(
  flags: Partial<Record<keyof typeof COLUMN_FLAGS, string>>,
  config: Config,
): Promise<ColumnSettings> {
  const { "time-zone": zoneName = "UTC", table: tablePath } = flags;
  let zone: TimeZone;
  try {
    zone = new TimeZone(zoneName);
  } catch {
    throw new UsageError(`--time-zone is ${show(zoneName)}. Write it as Europe/Berlin or +02:00`);
  }
  if (tablePath && (flags.tags ?? flags.time ?? flags.type)) {
    throw new UsageError("--table says what each column is. Leave out --tags, --time and --type");
  }
  const delimiter = flags.delimiter?.replace(/^(tab|\\t)$/, "\t");
  if (delimiter && !/^[^"\r\n]$/.test(delimiter)) {
    throw new UsageError(`--delimiter is ${show(delimiter)}. Give one character, or "tab"`);
  }
  const types = new Map(
    listOf(flags.type).map((pair) => {
      const [, name, type] = /^(.+)[=:](.*)$/.exec(pair) ?? [];
      if (!name) throw new UsageError(`--type is ${show(pair)}. Write it as starts=integer`);
      return [name, choice("type", type, TYPES)!];
    }),
  );
  const table = tablePath === undefined ? undefined : await readFile(tablePath)
    .then((ddl) => planTable(ddl, config, { timeZone: zoneName }))
    .catch((cause) => Promise.reject(new Error(`${tablePath}: ${messageOf(cause)}`, { cause })));
  return {
    config: table?.config ?? config,
    tags: listOf(flags.tags),
    time: timeColumnsOf(flags.time),
    types,
    table,
    zoneName,
    zone,
    dateOrder: choice("date-order", flags["date-order"], ["dmy", "mdy"]),
    decimal: choice("decimal", flags.decimal, [".", ","]),
    delimiter,
  };
}
