import { messageOf } from "../../base/messages.ts";
import { nearMissCheck } from "../../base/near_miss.ts";
import {
  BOOLEAN,
  checkOptions,
  FUNCTION,
  isObject,
  isPlain,
  oneOf,
  required,
  rule,
  TEXT,
} from "../../base/options.ts";
import { refuse } from "../../base/refusal.ts";
import { MAX_FLATTENED_DEPTH } from "../limits.ts";
import { type FieldType, setOwn, typeOf } from "../point.ts";
import type { LoosePoint } from "./format.ts";
import type { Column, LineSettings, LineWriter } from "./line_writer.ts";
import type { Names } from "./names.ts";

type Row = Readonly<Record<string, unknown>>;
type From = string | ((record: unknown) => unknown);

/** A schema that has passed `RULES`. */
interface Checked {
  measurement?: From;
  tags?: string[] | Record<string, From>;
  fields?: Row;
  flatten?: boolean;
  timestamp?: From;
}

/** A tag or a field: its name, where its value comes from, and its type. */
type Declared = [name: string, from: From, type: FieldType | "tag"];

/** The columns of a schema for one measurement. Without `fields`, each record has its own. */
interface Plan {
  readonly names: Names;
  readonly tags: Column[];
  readonly fields: Column[] | undefined;
}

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
  measurement: FROM,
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
  flatten: BOOLEAN,
  timestamp: FROM,
};

function valueOf(record: Row, from: From | undefined): unknown {
  return typeof from === "string" ? record[from] : from?.(record);
}

/** Copies the properties `keys` of `row` to `into`, with those of a nested object as `a.b`. */
function flattened(row: Row, keys: string[], into: Row = {}, prefix = "", depth = 1): Row {
  for (const key of keys) {
    const [name, value] = [prefix + key, row[key]];
    if (Object.hasOwn(into, name)) refuse("a field key", name, "it stands twice");
    if (!isPlain(value) || typeOf(value)) setOwn(into, name, value);
    else if (depth < MAX_FLATTENED_DEPTH) {
      flattened(value, Object.keys(value), into, `${name}.`, depth + 1);
    } else refuse("a field key", name, `"flatten" takes at most ${MAX_FLATTENED_DEPTH} levels`);
  }
  return into;
}

/** It throws for a schema that no record could be written by. */
export function schemaWriter(
  writer: LineWriter,
  schema: unknown,
  { measurement: usual, defaultTags }: LineSettings,
): SchemaWriter {
  checkOptions(schema, RULES, "schema.");
  const { measurement, tags = [], fields, flatten, timestamp } = schema as Checked;
  if (!measurement && !usual) {
    throw new TypeError('Option "measurement" is missing: "schema" needs it');
  }
  if (fields && flatten) throw new TypeError('Give "fields" or "flatten", not both');
  const sources = new Map<string, From>(
    Array.isArray(tags) ? tags.map((key) => [key, key]) : Object.entries(tags),
  );
  /** The properties that are no fields, when the rest are. */
  const taken = new Set([
    measurement,
    timestamp,
    ...[...sources].map(([key, from]) => typeof from === "string" ? from : key),
  ]);
  const declaredTags = Object.keys({ ...defaultTags, ...Object.fromEntries(sources) }).sort()
    .map((key): Declared => [key, sources.get(key) ?? (() => defaultTags![key]), "tag"]);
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
  const plans = new WeakMap<Names, Plan>();

  function planFor(given: unknown): Plan {
    const names = writer.namesOf(given);
    const column = ([key, from, type]: Declared): Column => {
      const name = writer.table.key(names, type === "tag" ? type : "field", key);
      return typeof from === "string"
        ? { name, key: from, read: undefined, type, onAbsent: checkKeys }
        : { name, key, read: from, type, onAbsent: undefined };
    };
    let plan = plans.get(names);
    if (!plan) {
      plan = { names, tags: declaredTags.map(column), fields: declaredFields?.map(column) };
      plans.set(names, plan);
    }
    return plan;
  }

  /** The value of the measurement or the time. A record that lacks it may have a near miss. */
  function read(record: Row, from: From | undefined): unknown {
    const value = valueOf(record, from);
    if (value === undefined && from) checkKeys(record);
    return value;
  }

  let fixed: Plan;
  try {
    // Any measurement will do to check the schema's names.
    fixed = planFor(usual ?? "m");
  } catch (error) {
    throw new TypeError(`In "schema", ${messageOf(error)}`);
  }

  return {
    write(record: Row) {
      if (typeof record !== "object" || record === null) {
        refuse("the record", record, '"schema" needs an object');
      }
      // Records bring their own names unless all are declared, so the table must be free to forget.
      const plan = measurement || !fields ? planFor(read(record, measurement)) : fixed;
      const row = flatten ? flattened(record, otherKeys(record)) : record;
      const columns = plan.fields ??
        writer.columns(plan.names, "field", flatten ? Object.keys(row) : otherKeys(row));
      writer.line(plan.names, plan.tags, record, columns, row, read(record, timestamp));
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
        measurement: attempt(measurement) ?? usual,
        tags: row(declaredTags),
        fields: row(declaredFields ?? otherKeys(record).map((key) => [key, key])),
        timestamp: attempt(timestamp),
      };
    },
  };
}
