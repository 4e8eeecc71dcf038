// Checks the `schema` option, and puts its several forms into one.

import { isObject } from "../../base/kinds.ts";
import {
  BOOLEAN,
  checkOptions,
  FUNCTION,
  oneOf,
  required,
  rule,
  TEXT,
} from "../../base/options.ts";
import type { FieldType } from "../point.ts";

/** Where a value comes from: a property of the record, or a function of it. */
export type From = string | ((record: unknown) => unknown);

/** A tag or a field that a schema declares. */
export interface Declared {
  readonly key: string;
  readonly from: From;
  readonly type: FieldType | "tag";
}

/** A schema that has been checked. */
export interface CheckedSchema {
  readonly measurement: From | undefined;
  readonly tags: readonly Declared[];
  /** Without them, every property that has no other part is a field. */
  readonly fields: readonly Declared[] | undefined;
  readonly flatten: boolean;
  readonly timestamp: From | undefined;
}

/** A schema that has passed `RULES`. */
interface GivenSchema {
  measurement?: From;
  tags?: string[] | Record<string, From>;
  fields?: Record<string, unknown>;
  flatten?: boolean;
  timestamp?: From;
}

const FROM = rule("a property's name or a function", (v) => TEXT.test(v) || FUNCTION.test(v));

const RULES = {
  measurement: FROM,
  tags: rule("an array of names, or an object of names and functions", areTags),
  fields: rule(
    "an object with at least one field",
    (v) => isObject(v) && Object.keys(v).length > 0,
  ),
  flatten: BOOLEAN,
  timestamp: FROM,
};

const FIELD_RULES = {
  type: required(oneOf("float", "integer", "unsigned", "string", "boolean")),
  from: required(FROM),
};

function areTags(value: unknown): boolean {
  if (Array.isArray(value)) return value.every(TEXT.test) && new Set(value).size === value.length;
  return isObject(value) && Object.values(value).every(FROM.test);
}

function checkField([key, field]: [string, unknown]): Declared {
  const spec = isObject(field) ? field : { type: field, from: key };
  checkOptions(spec, FIELD_RULES, `schema.fields.${key}.`);
  return { key, from: spec.from as From, type: spec.type as FieldType };
}

/** It throws a `TypeError` for a schema that no record could be written by. */
export function checkSchema(schema: unknown): CheckedSchema {
  checkOptions(schema, RULES, "schema.");
  const { measurement, tags = [], fields, flatten = false, timestamp } = schema as GivenSchema;
  if (fields && flatten) throw new TypeError('Give "fields" or "flatten", not both');
  const sources: [string, From][] = Array.isArray(tags)
    ? tags.map((key) => [key, key])
    : Object.entries(tags);
  return {
    measurement,
    tags: sources.map(([key, from]) => ({ key, from, type: "tag" })),
    fields: fields && Object.entries(fields).map(checkField),
    flatten,
    timestamp,
  };
}
