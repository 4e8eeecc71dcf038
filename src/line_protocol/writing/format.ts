import { toJson } from "../../base/messages.ts";
import { escapeName } from "./names.ts";
import { plainValue, typeOf } from "../point.ts";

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

function formatValue(value: unknown): string {
  const type = typeOf(value);
  if (type === "integer" || type === "unsigned") return `${plainValue(value)}${type[0]}`;
  if (type === "float") return Object.is(value, -0) ? "-0" : `${value}`;
  if (type === "boolean") return `${value}`;
  const text = type ? `${value}` : toJson(value);
  return `"${text.replace(/["\\]/g, "\\$&")}"`;
}

/**
 * A point as standard line protocol, to hand it back. It checks nothing, so it
 * shows a refused point too, and always as one record.
 */
export function formatPoint(point: LoosePoint): string {
  const tags = present(point.tags).filter(([, value]) => value !== "")
    .map(([key, v]) => [key, typeof v === "object" ? toJson(v) : String(v)]);
  const fields = present(point.fields);
  const measurement = String(point.measurement ?? "");
  // See `parseLine` for the line that has no standard spelling.
  const doubled = [measurement, ...tags.flat(), ...fields.map(([key]) => key)]
    .some((name) => name.endsWith("\\"));
  const name = (text: string, role: "measurement" | "tag" = "tag"): string =>
    escapeName(text, role, doubled).replaceAll("\n", "\\n");
  return name(measurement, "measurement") +
    tags.map(([key, value]) => `,${name(key)}=${name(value)}`).join("") + " " +
    fields.map(([key, value]) => `${name(key)}=${formatValue(value)}`).join() +
    (point.timestamp === undefined ? "" : ` ${name(String(point.timestamp))}`);
}
