import { messageOf } from "../../base/messages.ts";
import { nearMissCheck } from "../../base/near_miss.ts";
import {
  checkOptions,
  FUNCTION,
  isObject,
  oneOf,
  required,
  rule,
  TEXT,
} from "../../base/options.ts";
import { refuse } from "../../base/refusal.ts";
import type { FieldType } from "../point.ts";
import type { LoosePoint } from "./format.ts";
import type { Column, LineWriter } from "./line_writer.ts";

type Row = Readonly<Record<string, unknown>>;
type From = string | ((record: unknown) => unknown);

/** A schema that has passed `RULES`. */
interface Checked {
  tags?: string[] | Record<string, From>;
  fields?: Row;
  timestamp?: From;
}

/** A tag or a field: its name, where its value comes from, and its type. */
type Declared = [name: string, from: From, type: FieldType | "tag"];

/** Writes records by a schema, straight to bytes. */
export interface SchemaWriter {
  write(record: unknown): void;
  /** What can be read of `record`, to hand it back. */
  loosePoint(record: Row): LoosePoint;
}

const FROM = rule("a property's name or a function", (v) => TEXT.test(v) || FUNCTION.test(v));
const FIELD_RULES = {
  type: required(oneOf("float", "integer", "unsigned", "string", "boolean")),
  from: required(FROM),
};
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
    (v) => isObject(v) && Object.keys(v).length > 0,
  ),
  timestamp: FROM,
};

function valueOf(record: Row, from: From | undefined): unknown {
  return typeof from === "string" ? record[from] : from?.(record);
}

/** It throws for a schema that no record could be written by. */
export function schemaWriter(
  writer: LineWriter,
  measurement: string | undefined,
  schema: unknown,
): SchemaWriter {
  if (!measurement) throw new TypeError('Option "measurement" is missing: "schema" needs it');
  checkOptions(schema, RULES, "schema.");
  const { tags = [], fields, timestamp } = schema as Checked;
  const declaredTags = (Array.isArray(tags) ? tags : Object.keys(tags)).toSorted()
    .map((key): Declared => [key, Array.isArray(tags) ? key : tags[key], "tag"]);
  /** The properties that are no fields, when the rest are. */
  const taken = new Set([
    timestamp,
    ...declaredTags.map(([key, from]) => typeof from === "string" ? from : key),
  ]);
  const declaredFields = fields && Object.entries(fields).map(([key, field]): Declared => {
    const spec = isObject(field) ? field : { type: field, from: key };
    checkOptions(spec, FIELD_RULES, `schema.fields.${key}.`);
    if (!writer.dialect.sharedNames && declaredTags.some(([tag]) => tag === key)) {
      throw new TypeError(`"schema" has "${key}" as both a tag and a field`);
    }
    return [key, spec.from as From, spec.type as FieldType];
  });
  const checkKeys = nearMissCheck(
    [...taken, ...declaredFields?.map(([, from]) => from) ?? []].filter(TEXT.test) as string[],
  );
  const otherKeys = (record: Row): string[] => Object.keys(record).filter((key) => !taken.has(key));
  const names = writer.table.of(measurement);

  function column([key, from, type]: Declared): Column {
    try {
      const name = writer.table.key(names, type === "tag" ? type : "field", key);
      return typeof from === "string"
        ? { name, key: from, read: undefined, type, onAbsent: checkKeys }
        : { name, key, read: from, type, onAbsent: undefined };
    } catch (error) {
      throw new TypeError(`In "schema", ${messageOf(error)}`);
    }
  }

  const tagColumns = declaredTags.map(column);
  const fieldColumns = declaredFields?.map(column);
  return {
    write(record: Row) {
      if (typeof record !== "object" || record === null) {
        refuse("the record", record, '"schema" needs an object');
      }
      const time = valueOf(record, timestamp);
      if (time === undefined && timestamp) checkKeys(record);
      // The table is asked each time, so that it can forget names when it has too many.
      const columns = fieldColumns ??
        writer.columns(writer.table.of(measurement), "field", otherKeys(record));
      writer.line(names, tagColumns, record, columns, record, time);
    },
    loosePoint(record) {
      const attempt = (from: From | undefined, key?: string): unknown => {
        try {
          return valueOf(record, from);
        } catch {
          return key && record[key];
        }
      };
      const row = (declared: (Declared | [string, string])[]): Row =>
        Object.fromEntries(declared.map(([key, from, type]) => {
          const value = attempt(from, key);
          const isWhole = Number.isInteger(value) || typeof value === "bigint";
          const isTyped = isWhole && (type === "integer" || type === "unsigned");
          return [key, isTyped ? { type, value: BigInt(value as number) } : value];
        }));
      return {
        measurement,
        tags: row(declaredTags),
        fields: row(declaredFields ?? otherKeys(record).map((key) => [key, key])),
        timestamp: attempt(timestamp),
      };
    },
  };
}
