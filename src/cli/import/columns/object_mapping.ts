// Plain JSON objects as the rows of a table. Their keys are its columns, and their JSON types its types.

import { LongDecimal } from "../../../base/json.ts";
import { show, toJson } from "../../../base/messages.ts";
import { looseName } from "../../../base/near_miss.ts";
import { formatIso } from "../../../base/time/zone.ts";
import { type FieldType, typeOf } from "../../../line_protocol/point.ts";
import { flatten } from "../../../line_protocol/writing/flatten.ts";
import { commandLine } from "../../flags.ts";
import type { ColumnSettings } from "../settings.ts";
import { FieldColumn } from "./fields.ts";
import { KeyColumns } from "./keys.ts";
import { describeColumns, planFields, typeFlags } from "./mapping.ts";
import { NumberColumn } from "./numbers.ts";
import { checkOverwrites } from "./overwrites.ts";
import { Sample, type TableRow } from "./sample.ts";
import type { Pass } from "./times.ts";

type Values = Readonly<Record<string, unknown>>;

/** Its cells are the text of its `values`. */
export interface ObjectRow extends TableRow {
  readonly values?: Values;
}

/** Further keys are still fields, but take no part in the plan. */
const MAX_COLUMNS = 1000;

/** Gives each key that the objects of a file have a column. */
export class ObjectColumns {
  readonly #settings: ColumnSettings;
  readonly #columns = new Map<string, number>();

  constructor(settings: ColumnSettings) {
    this.#settings = settings;
  }

  /** The keys so far, and then those that only the flags name. */
  names(): string[] {
    const { tags, time = [], types, measurementFrom } = this.#settings;
    for (const name of [...tags, ...time, ...types.keys(), measurementFrom]) {
      if (name && !this.#columns.has(name)) this.#columns.set(name, this.#columns.size);
    }
    return [...this.#columns.keys()];
  }

  /** The keys of a nested object are named `a.b`. */
  read(object: Values): Pick<ObjectRow, "cells" | "values"> {
    const { types, nulls } = this.#settings;
    const isKept = (key: string): boolean => types.get(key) !== "skip";
    const entries = Object.entries(flatten(object, Object.keys(object).filter(isKept)))
      .filter(([key, value]) => isKept(key) && value !== null && !nulls.has(textOf(value)));
    const cells: string[] = [];
    for (const [key, value] of entries) {
      if (!this.#columns.has(key) && this.#columns.size < MAX_COLUMNS) {
        this.#columns.set(key, this.#columns.size);
      }
      if (this.#columns.has(key)) cells[this.#columns.get(key)!] = textOf(value);
    }
    return { cells, values: Object.fromEntries(entries) };
  }
}

function textOf(value: unknown): string {
  return typeof value === "object" && !(value instanceof LongDecimal) ? toJson(value) : `${value}`;
}

/** Makes points of plain objects. */
export class ObjectMapping {
  readonly keys: KeyColumns;
  readonly description: string[];
  readonly flags: string[];
  /** The keys that are no fields, and the readers of those that `--type` names. */
  readonly #keyNames: ReadonlySet<string>;
  readonly #declared = new Map<string, FieldColumn>();

  /** It throws if the sample leaves a doubt. */
  constructor(
    columns: ObjectColumns,
    rows: readonly ObjectRow[],
    settings: ColumnSettings,
    measurement: () => string,
  ) {
    const sample = new Sample(columns.names(), rows);
    const keys = new KeyColumns(sample, settings, measurement);
    const fields = planFields(
      sample,
      keys,
      settings,
      (column) => jsonTypeOf(rows, sample.names[column]),
    );
    this.keys = keys;
    this.description = [
      ...describeColumns(sample, keys, fields),
      ...checkOverwrites(sample, keys, fields, settings),
    ];
    this.flags = [...keys.flags, ...typeFlags([...settings.types].map((pair) => pair.join("=")))];
    this.#keyNames = new Set(sample.names.filter((_, column) => keys.roleOf(column)));
    const numbers = NumberColumn.withMark(".");
    for (const [name, type] of settings.types) {
      if (type !== "skip") {
        this.#declared.set(name, new FieldColumn({ name, type, isDeclared: true, numbers }));
      }
    }
  }

  /** A row as a JSON point. It throws if the row is bad. */
  pointOf({ cells, values = {} }: ObjectRow, pass: Pass | undefined): Values {
    for (const name of this.#keyNames) checkKey(name, values);
    const { measurement, tags, timestamp } = this.keys.keyOf(cells, pass);
    const fields = Object.entries(values).filter(([name]) => !this.#keyNames.has(name))
      .map(([name, value]) => [name, this.#typed(name, value)]);
    return {
      measurement,
      tags,
      fields: Object.fromEntries(fields),
      timestamp: timestamp === undefined ? undefined : formatIso(timestamp),
    };
  }

  /** `given` in the type that `--type` names for it, if it names one. */
  #typed(name: string, given: unknown): unknown {
    const column = this.#declared.get(name);
    if (Array.isArray(given)) {
      const flag = commandLine(["--type", `${name}=skip`]);
      throw new Error(`key ${show(name)} is ${show(given)}: a field holds no array. Give ${flag}`);
    }
    if (!column || (typeof given === "object" && !(given instanceof LongDecimal))) return given;
    const value = column.read(`${given}`);
    return typeof value === "bigint" ? { type: "integer", value } : value;
  }
}

/** Throws if a tag or the time is an array, or is there under a name that differs slightly. */
function checkKey(name: string, values: Values): void {
  if (Array.isArray(values[name])) {
    throw new Error(`key ${show(name)} is ${show(values[name])}: give one value, and no array`);
  }
  if (Object.hasOwn(values, name)) return;
  const near = Object.keys(values).find((own) => looseName(own) === looseName(name));
  if (near) {
    throw new Error(`it has no ${show(name)}, but it has ${show(near)}. Rename one of them`);
  }
}

function jsonTypeOf(rows: readonly ObjectRow[], name: string): FieldType | undefined {
  const value = rows.find(({ values = {} }) => Object.hasOwn(values, name))?.values?.[name];
  return typeof value === "bigint" || value instanceof LongDecimal ? "float" : typeOf(value);
}
