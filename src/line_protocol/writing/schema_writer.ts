import { messageOf } from "../../base/messages.ts";
import { nearMissCheck } from "../../base/near_miss.ts";
import { refuse } from "../../base/refusal.ts";
import { flatten } from "./flatten.ts";
import type { LoosePoint } from "./format.ts";
import type { Column, LineSettings, LineWriter } from "./line_writer.ts";
import type { Names } from "./names.ts";
import { type CheckedSchema, checkSchema, type Declared, type From } from "./schema_rules.ts";

type Row = Readonly<Record<string, unknown>>;

/** The columns of a schema for one measurement. Without `fields`, each record has its own. */
interface Plan {
  readonly names: Names;
  readonly tags: Column[];
  readonly fields: Column[] | undefined;
}

/** Writes records by a schema, straight to bytes. */
export class SchemaWriter {
  readonly #writer: LineWriter;
  readonly #schema: CheckedSchema;
  readonly #defaultMeasurement: string | undefined;
  /** The schema's tags and the default ones, sorted by name. */
  readonly #tags: readonly Declared[];
  /** The schema's fields, in the order in which they are written. */
  readonly #fields: readonly Declared[] | undefined;
  /** The properties that are no fields, when the rest are. */
  readonly #notFields: ReadonlySet<From | undefined>;
  /** Refuses a record that lacks a key of the schema, and has one that was meant as it. */
  readonly #checkKeys: (record: Row) => void;
  readonly #plans = new WeakMap<Names, Plan>();
  /** The only plan, if the schema declares every name. */
  readonly #fixedPlan: Plan | undefined;

  /** It throws a `TypeError` for a schema that no record could be written by. */
  constructor(writer: LineWriter, given: unknown, settings: LineSettings) {
    const { measurement, defaultTags, sortsFields } = settings;
    const schema = checkSchema(given);
    if (!schema.measurement && !measurement) {
      throw new TypeError('Option "measurement" is missing: "schema" needs it');
    }
    this.#writer = writer;
    this.#schema = schema;
    this.#defaultMeasurement = measurement;
    this.#tags = withDefaults(schema.tags, Object.keys(defaultTags ?? {}));
    this.#fields = sortsFields ? schema.fields?.toSorted(byKey) : schema.fields;
    this.#notFields = new Set([
      schema.measurement,
      schema.timestamp,
      ...schema.tags.map(({ key, from }) => typeof from === "string" ? from : key),
    ]);
    const sources = [...this.#notFields, ...schema.fields?.map(({ from }) => from) ?? []];
    this.#checkKeys = nearMissCheck(sources.filter((from) => typeof from === "string"));
    // Any measurement will do to check the schema's names.
    const plan = this.#checkNames(measurement ?? "m");
    this.#fixedPlan = schema.fields && !schema.measurement ? plan : undefined;
  }

  write(given: unknown): void {
    if (typeof given !== "object" || given === null) {
      refuse("the record", given, '"schema" needs an object');
    }
    const record = given as Row;
    const schema = this.#schema;
    const writer = this.#writer;
    const time = this.#read(record, schema.timestamp);
    // Where records bring their own names, the table is asked each time, so that it can forget some.
    const plan = this.#fixedPlan ?? this.#planFor(this.#read(record, schema.measurement));
    if (plan.fields) return writer.line(plan.names, plan.tags, record, plan.fields, record, time);
    const keys = this.#fieldKeysOf(record);
    const row = schema.flatten ? flatten(record, keys) : record;
    const fields = writer.columns(plan.names, "field", schema.flatten ? Object.keys(row) : keys);
    writer.line(plan.names, plan.tags, record, fields, row, time);
  }

  /** What can be read of `record`, to hand it back. */
  loosePoint(record: Row): LoosePoint {
    const { measurement, fields, timestamp } = this.#schema;
    const undeclared = (key: string): LooseColumn => ({ key, from: key });
    return {
      measurement: looseValue(record, measurement) ?? this.#defaultMeasurement,
      tags: looseRow(record, this.#schema.tags),
      fields: looseRow(record, fields ?? this.#fieldKeysOf(record).map(undeclared)),
      timestamp: looseValue(record, timestamp),
    };
  }

  /** The value of the measurement or the time. */
  #read(record: Row, from: From | undefined): unknown {
    if (from === undefined) return undefined;
    const value = valueOf(record, from);
    if (value === undefined) this.#checkKeys(record);
    return value;
  }

  #fieldKeysOf(record: Row): string[] {
    return Object.keys(record).filter((key) => !this.#notFields.has(key));
  }

  #checkNames(measurement: string): Plan {
    const tagKeys = new Set(this.#tags.map(({ key }) => key));
    const shared = this.#schema.fields?.find(({ key }) => tagKeys.has(key));
    if (shared && !this.#writer.dialect.sharedNames) {
      throw new TypeError(`"schema" has "${shared.key}" as both a tag and a field. Rename one`);
    }
    try {
      return this.#planFor(measurement);
    } catch (error) {
      throw new TypeError(`In "schema", ${messageOf(error)}`);
    }
  }

  #planFor(measurement: unknown): Plan {
    const names = this.#writer.namesOf(measurement);
    const known = this.#plans.get(names);
    if (known) return known;
    const columnOf = (declared: Declared): Column => this.#columnOf(names, declared);
    const plan = {
      names,
      tags: this.#tags.map(columnOf),
      fields: this.#fields?.map(columnOf),
    };
    this.#plans.set(names, plan);
    return plan;
  }

  #columnOf(names: Names, { key, from, type }: Declared): Column {
    const name = this.#writer.table.key(names, type === "tag" ? "tag" : "field", key);
    return typeof from === "string"
      ? { name, key: from, read: undefined, type, onAbsent: this.#checkKeys }
      : { name, key, read: from, type, onAbsent: undefined };
  }
}

/** `tags` in sorted order, with a tag that is always absent for each default that they lack. */
function withDefaults(tags: readonly Declared[], defaultKeys: readonly string[]): Declared[] {
  const absent = defaultKeys.filter((key) => !tags.some((tag) => tag.key === key))
    .map((key): Declared => ({ key, from: () => undefined, type: "tag" }));
  return [...tags, ...absent].sort(byKey);
}

function byKey(one: Declared, other: Declared): number {
  return one.key < other.key ? -1 : 1;
}

function valueOf(record: Row, from: From): unknown {
  return typeof from === "string" ? record[from] : from(record);
}

type LooseColumn = Pick<Declared, "key" | "from"> & Partial<Pick<Declared, "type">>;

/** The value from `from`. If reading it throws, the property `key` stands in. */
function looseValue(record: Row, from: From | undefined, key?: string): unknown {
  try {
    return from === undefined ? undefined : valueOf(record, from);
  } catch {
    return key === undefined ? undefined : record[key];
  }
}

function looseRow(record: Row, columns: readonly LooseColumn[]): Row {
  return Object.fromEntries(columns.map(({ key, from, type }) => {
    const value = looseValue(record, from, key);
    const isWhole = Number.isInteger(value) || typeof value === "bigint";
    const isTyped = isWhole && (type === "integer" || type === "unsigned");
    return [key, isTyped ? { type, value: BigInt(value as number) } : value];
  }));
}
