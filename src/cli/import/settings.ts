// The flags of `import` that say how to read columns.

import { readFile } from "node:fs/promises";
import { attempt } from "../../base/attempt.ts";
import { messageOf, show } from "../../base/messages.ts";
import { integer } from "../../base/options.ts";
import { TimeZone } from "../../base/time/zone.ts";
import type { Config } from "../../config/mod.ts";
import { MAX_ROW_LENGTH } from "../../csv/reader.ts";
import type { FieldType } from "../../line_protocol/point.ts";
import { type Plan, planTable } from "../../table/plan.ts";
import { UsageError } from "../flags.ts";
import type { DecimalMark } from "./columns/numbers.ts";
import { timeParser } from "./columns/time_format.ts";
import type { TimeSettings } from "./columns/times.ts";

export const COLUMN_FLAGS = {
  tags: "value",
  time: "value",
  type: "value",
  table: "value",
  columns: "value",
  skip: "value",
  null: "value",
  "measurement-from": "value",
  "time-format": "value",
  "time-zone": "value",
  "date-order": "value",
  decimal: "value",
  delimiter: "value",
  "max-row-length": "value",
} as const;

type Flags = Partial<Record<keyof typeof COLUMN_FLAGS, string>>;

/** How the user wants columns to be read. What is absent is left to the file. */
export interface ColumnSettings extends TimeSettings {
  readonly config: Config;
  readonly tags: readonly string[];
  /** One column, or one for each part of the time. It is empty if rows get the time of the import. */
  readonly time: readonly string[] | undefined;
  readonly types: ReadonlyMap<string, FieldType | "skip">;
  readonly table: Plan<Config> | undefined;
  /** The names of the columns of a file that has no header. */
  readonly columns: readonly string[] | undefined;
  /** How many lines stand above the header. */
  readonly skip: number | undefined;
  /** The cells that mean no value. */
  readonly nulls: ReadonlySet<string>;
  readonly measurementFrom: string | undefined;
  readonly decimal: DecimalMark | undefined;
  readonly delimiter: string | undefined;
  readonly maxRowLength: number;
}

/** A runtime cannot hold text that is much longer. */
const MAX_COUNT = 1 << 28;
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

/** It throws a `UsageError` for a flag that is wrong, or that conflicts with another. */
export async function columnSettings(flags: Flags, given: Config): Promise<ColumnSettings> {
  checkConflicts(flags, given);
  const { "time-zone": zoneName = "UTC" } = flags;
  const zone = attempt(() => new TimeZone(zoneName));
  if (!zone) {
    throw new UsageError(`--time-zone is ${show(zoneName)}. Write it as Europe/Berlin or +02:00`);
  }
  const table = flags.table === undefined
    ? undefined
    : await readTable(flags.table, given, zoneName);
  const config = table?.config ?? given;
  return {
    config,
    tags: listOf(flags.tags),
    time: timeColumnsOf(flags.time),
    types: typesOf(flags.type),
    table,
    columns: namesOf(flags.columns),
    skip: countOf("skip", flags.skip, 0),
    nulls: new Set(listOf(flags.null)),
    measurementFrom: flags["measurement-from"],
    zoneName,
    zone,
    timeFormat: timeFormatOf(flags["time-format"]),
    dateOrder: choice("date-order", flags["date-order"], ["dmy", "mdy"]),
    precision: config.precision,
    decimal: choice("decimal", flags.decimal, [".", ","]),
    delimiter: delimiterOf(flags.delimiter),
    maxRowLength: countOf("max-row-length", flags["max-row-length"], 1) ?? MAX_ROW_LENGTH,
  };
}

function checkConflicts(flags: Flags, config: Config): void {
  if (flags.table && (flags.tags ?? flags.time ?? flags.type ?? flags["measurement-from"])) {
    throw new UsageError(
      "--table says what each column is. Leave out --tags, --time, --type and --measurement-from",
    );
  }
  if (flags["measurement-from"] && config.measurement) {
    throw new UsageError("Give --measurement or --measurement-from, not both");
  }
  if (flags["time-format"] && flags["date-order"]) {
    throw new UsageError("--time-format says the order too. Leave out --date-order");
  }
}

async function readTable(path: string, config: Config, timeZone: string): Promise<Plan<Config>> {
  try {
    return planTable(await readFile(path), config, { timeZone });
  } catch (cause) {
    throw new Error(`${path}: ${messageOf(cause)}`, { cause });
  }
}

function typesOf(flag: string | undefined): ColumnSettings["types"] {
  return new Map(
    listOf(flag).map((pair) => {
      const [, name, type] = /^(.+)[=:](.*)$/.exec(pair) ?? [];
      if (!name) throw new UsageError(`--type is ${show(pair)}. Write it as starts=integer`);
      return [name, choice("type", type, TYPES)!];
    }),
  );
}

function namesOf(flag: string | undefined): string[] | undefined {
  const names = flag?.split(",").map((name) => name.trim());
  const repeated = names?.find((name, i) => name !== "" && names.indexOf(name) < i);
  if (repeated) throw new UsageError(`--columns has ${show(repeated)} twice. Rename one`);
  return names;
}

function countOf(flag: string, text: string | undefined, least: number): number | undefined {
  if (text === undefined) return undefined;
  const { test, expected } = integer(least, MAX_COUNT);
  if (/^\d+$/.test(text) && test(Number(text))) return Number(text);
  throw new UsageError(`--${flag} is ${show(text)}. It must be ${expected}`);
}

function timeFormatOf(format: string | undefined): string | undefined {
  try {
    if (format !== undefined) timeParser(format);
    return format;
  } catch (cause) {
    throw new UsageError(
      `--time-format is ${show(format)}: ${
        messageOf(cause)
      }. Write it as '%d.%m.%Y %H:%M', excel or ticks`,
    );
  }
}

function delimiterOf(flag: string | undefined): string | undefined {
  const delimiter = flag?.replace(/^(tab|\\t)$/, "\t");
  if (delimiter === undefined || /^[^"\r\n]$/.test(delimiter)) return delimiter;
  throw new UsageError(`--delimiter is ${show(delimiter)}. Give one character, or "tab"`);
}
