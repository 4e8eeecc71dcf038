import { toJson } from "../../base/messages.ts";
import type { Role } from "../dialect.ts";
import { plainValue, typeOf } from "../point.ts";
import { TagArray } from "../tag_array.ts";
import { escapeName } from "./names.ts";

type Row = Readonly<Record<string, unknown>>;

/** What there is of a point, sound or not. */
export interface LoosePoint {
  measurement?: unknown;
  tags?: Row | undefined;
  fields: Row;
  timestamp?: unknown;
}

function present(row: Row | undefined): [string, unknown][] {
  return Object.entries(row ?? {}).filter(([, v]) => v !== undefined && v !== null);
}

/** A float as a line has it. */
export function floatText(value: number): string {
  return Object.is(value, -0) ? "-0" : String(value);
}

function formatValue(value: unknown): string {
  const type = typeOf(value);
  if (type === "integer" || type === "unsigned") return `${plainValue(value)}${type[0]}`;
  if (type === "float") return floatText(value as number);
  if (type === "boolean") return `${value}`;
  const text = type ? `${value}` : toJson(value);
  return `"${text.replace(/["\\]/g, "\\$&")}"`;
}

/**
 * A point as standard line protocol, to hand it back. It checks nothing, so it
 * shows a refused point too, and always as one record.
 */
export function formatPoint(point: LoosePoint): string {
  const tags = present(point.tags).filter(([, value]) => value !== "");
  const fields = present(point.fields);
  const measurement = String(point.measurement ?? "");
  const texts = [
    measurement,
    ...tags.flatMap(([key, value]) => [key, ...textsOfTag(value)]),
    ...fields.map(([key]) => key),
  ];
  // See `parseLine` for the line that has no standard spelling.
  const doubledBackslashes = texts.some((text) => text.endsWith("\\"));
  const escape = (text: string, role: Role): string =>
    escapeName(text, role, doubledBackslashes).replaceAll("\n", "\\n");
  const name = (text: string): string => escape(text, "tag");
  const tagValue = (value: unknown): string =>
    value instanceof TagArray ? value.format(name) : name(textsOfTag(value)[0]);
  const series = escape(measurement, "measurement") +
    tags.map(([key, value]) => `,${name(key)}=${tagValue(value)}`).join("");
  const values = fields.map(([key, value]) => `${name(key)}=${formatValue(value)}`).join(",");
  const time = point.timestamp === undefined ? "" : ` ${name(String(point.timestamp))}`;
  return `${series} ${values}${time}`;
}

function textsOfTag(value: unknown): readonly string[] {
  if (value instanceof TagArray) return value.values;
  return [typeof value === "object" ? toJson(value) : String(value)];
}
