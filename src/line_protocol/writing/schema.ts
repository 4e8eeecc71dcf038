import {
  checkOptions,
  FUNCTION,
  isObject,
  OBJECT,
  oneOf,
  required,
  rule,
  TEXT,
} from "../../base/options.ts";
import { messageOf } from "../../base/messages.ts";
import { nearMissCheck } from "../../base/near_miss.ts";
import type { LoosePoint } from "./format.ts";
import type { Column, LineWriter } from "./line_writer.ts";
import type { Names } from "./names.ts";
import type { FieldType, TagValue, Timestamp } from "../point.ts";

/** The values that a field of each type takes. */
export interface FieldValues {
  /** A 64-bit float. */
  float: number;
  /** A signed 64-bit integer. */
  integer: number | bigint;
  /** An unsigned 64-bit integer. */
  unsigned: number | bigint;
  /** Text. */
  string: string;
  /** True or false. */
  boolean: boolean;
}

/** The keys of `T` whose values, where present, are `V`s. */
export type KeyOf<T, V> =
  & {
    [K in keyof T]-?: unknown extends T[K] ? K
      : NonNullable<T[K]> extends V ? K
      : never;
  }[keyof T]
  & string;

/** Where a `V` comes from: a property of the record, or a function of it. */
export type Source<T, V> = KeyOf<T, V> | ((record: T) => V | null | undefined);

/** A field whose value is not the property of the same name. */
export type ComputedField<T> = {
  [F in FieldType]: { type: F; from: Source<T, FieldValues[F]> };
}[FieldType];

/** How a record of type `T` becomes a point. */
export interface Schema<T> {
  /** The properties that are tags, or a source for each tag's name. */
  tags?:
    | readonly KeyOf<T, TagValue>[]
    | Readonly<Record<string, Source<T, TagValue>>>;
  /**
   * The type of each property that is a field. Without it, every property
   * that `tags` and `timestamp` do not name is a field.
   */
  fields?:
    | {
      readonly [K in keyof T]?:
        | {
          [F in FieldType]: K extends KeyOf<T, FieldValues[F]> ? F : never;
        }[FieldType]
        | ComputedField<T>;
    }
    | Readonly<Record<string, ComputedField<T>>>;
  /** The point's time. A sink stamps a record without one on arrival. */
  timestamp?: Source<T, Timestamp>;
}

type Row = Readonly<Record<string, unknown>>;
type From = string | ((record: unknown) => unknown);

const FROM = rule(
  "a property's name or a function",
  (v) => TEXT.test(v) || FUNCTION.test(v),
);
const TYPE = oneOf("float", "integer", "unsigned", "string", "boolean");
const RULES = {
  tags: rule(
    "an array of names, or an object of names and functions",
    (v) =>
      Array.isArray(v)
        ? v.every(TEXT.test) && new Set(v).size === v.length
        : isObject(v) && Object.values(v).every(FROM.test),
  ),
  fields: rule(
    "an object with at least one field",
    (v) => OBJECT.test(v) && Object.keys(v as Row).length > 0,
  ),
  timestamp: FROM,
};

function valueOf(record: Row, from: From | undefined): unknown {
  return typeof from === "string" ? record[from] : from?.(record);
}

/** Writes records by a schema, straight to bytes. */
export class SchemaWriter {
  readonly #writer: LineWriter;
  readonly #names: Names;
  readonly #tags: Column[];
  readonly #fields: Column[] | undefined;
  readonly #time: From | undefined;
  /** The properties that are no fields, when the rest are. */
  readonly #taken: Set<unknown>;
  readonly #checkKeys: (record: Row) => void;

  /** It throws for a schema that no record could be written by. */
  constructor(writer: LineWriter, measurement: string, schema: unknown) {
    checkOptions(schema, RULES, "schema.");
    const { tags = [], fields, timestamp } = schema as {
      tags?: string[] | Record<string, From>;
      fields?: Row;
      timestamp?: From;
    };
    const sources = Array.isArray(tags)
      ? tags.map((key): [string, From] => [key, key])
      : Object.entries(tags);
    this.#writer = writer;
    this.#names = writer.table.of(measurement);
    this.#tags = sources.sort(([a], [b]) => a < b ? -1 : 1)
      .map(([key, from]) => this.#column(key, from, "tag"));
    this.#fields = fields && Object.entries(fields).map(([key, field]) => {
      const spec = isObject(field) ? field : { type: field, from: key };
      const rules = { type: required(TYPE), from: required(FROM) };
      checkOptions(spec, rules, `schema.fields.${key}.`);
      if (!writer.dialect.sharedNames && this.#names.tag.has(key)) {
        throw new TypeError(`"schema" has "${key}" as both a tag and a field`);
      }
      return this.#column(key, spec.from as From, spec.type as FieldType);
    });
    this.#time = timestamp;
    this.#taken = new Set([
      timestamp,
      ...sources.map(([key, from]) => typeof from === "string" ? from : key),
    ]);
    this.#checkKeys = nearMissCheck(
      [...this.#taken, ...this.#fields?.map(({ key }) => key) ?? []].filter(TEXT.test) as string[],
    );
  }

  #column(key: string, from: From, type: FieldType | "tag"): Column {
    try {
      const name = this.#writer.table.key(this.#names, type === "tag" ? type : "field", key);
      return typeof from === "string"
        ? { name, key: from, read: undefined, type, onAbsent: (row) => this.#checkKeys(row) }
        : { name, key, read: from, type };
    } catch (error) {
      throw new TypeError(`In "schema", ${messageOf(error)}`);
    }
  }

  write(record: Row): void {
    const time = valueOf(record, this.#time);
    if (time === undefined && this.#time) this.#checkKeys(record);
    const fields = this.#fields ?? this.#otherProperties(record);
    this.#writer.line(this.#names, this.#tags, record, fields, record, time);
  }

  #otherProperties(record: Row): Column[] {
    const names = this.#writer.table.of(this.#names.measurement.text);
    const keys = Object.keys(record).filter((key) => !this.#taken.has(key));
    return this.#writer.columns(names, "field", keys);
  }

  /** What can be read of `record`, to hand it back. */
  loosePoint(record: Row): LoosePoint {
    const attempt = (from: From | undefined, key?: string): unknown => {
      try {
        return valueOf(record, from);
      } catch {
        return key && record[key];
      }
    };
    const row = (columns: Column[]): Row =>
      Object.fromEntries(columns.map(({ name, key, read, type }) => {
        const value = attempt(read ?? key, key);
        const isWhole = Number.isInteger(value) || typeof value === "bigint";
        const isTyped = isWhole && (type === "integer" || type === "unsigned");
        return [name.text, isTyped ? { type, value: BigInt(value as number) } : value];
      }));
    return {
      measurement: this.#names.measurement.text,
      tags: row(this.#tags),
      fields: this.#fields ? row(this.#fields) : Object.fromEntries(
        Object.entries(record).filter(([key]) => !this.#taken.has(key)),
      ),
      timestamp: attempt(this.#time),
    };
  }
}
