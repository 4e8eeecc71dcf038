// What the annotations of InfluxDB's CSV say about each column.

import { messageOf, show } from "../../../base/messages.ts";
import type { Row } from "../../../csv/tokenizer.ts";
import type { FieldType } from "../../../line_protocol/point.ts";

/** One column. A "field" has values that are written as in line protocol. */
export interface AnnotatedColumn {
  readonly name: string;
  readonly role: "measurement" | "tag" | "time" | "fieldName" | "ignored" | "field" | FieldType;
  /** Stands in for an empty cell. A constant has only this. */
  readonly fallback: string;
  /** For a time that is neither RFC 3339 nor a count. */
  readonly timeFormat?: string | undefined;
}

/** An annotation: its name, and then its value for each column. */
export type Annotation = readonly string[];

const FIELD_TYPES = new Map<string, AnnotatedColumn["role"]>([
  ["double", "float"],
  ["long", "integer"],
  ["duration", "integer"],
  ["unsignedLong", "unsigned"],
  ["boolean", "boolean"],
  ["string", "string"],
  ["field", "field"],
]);
const TIME_TYPE = /^(?:dateTime(?::(?:RFC3339(?:Nano)?$|number$|(.+)))?|time)$/;
/** A header may have `name|type|default` in the place of annotations. */
const TYPED_NAME = new RegExp(
  `^([^|]*)\\|((?:measurement|tag|dateTime|time|ignored?|${
    [...FIELD_TYPES.keys()].join("|")
  })(?::[^|]*)?)(?:\\|(.*))?$`,
);

/** The parts of Go's layouts as strftime's directives, each before any that begins it. */
const GO_LAYOUT = Object.entries({
  January: "%B",
  Jan: "%b",
  Monday: "%A",
  Mon: "%a",
  MST: "%Z",
  PM: "%p",
  pm: "%p",
  "[Z-]07(?::?00)?": "%z",
  "(?<=05[.,])(?:0+|9+)": "%f",
}).concat([
  ["2006", "%Y"],
  ["002", "%j"],
  ["15", "%H"],
  ["06", "%y"],
  ["0?1", "%m"],
  ["[0_]?2", "%d"],
  ["0?3", "%I"],
  ["0?4", "%M"],
  ["0?5", "%S"],
]);
const GO_PARTS = new RegExp(GO_LAYOUT.map(([part]) => `(${part})`).join("|"), "g");

/** Go writes a layout as the time 2006-01-02 15:04:05 would look. */
export function formatOfLayout(layout: string): string {
  return layout.replaceAll("%", "%%").replace(
    GO_PARTS,
    (_, ...groups) => GO_LAYOUT[groups.findIndex((group) => group !== undefined)][1],
  );
}

/** Whether `cells` are a header in which the names have types. */
export function hasTypedNames(cells: readonly string[]): boolean {
  return cells.length > 1 &&
    cells.filter((cell) => TYPED_NAME.test(cell)).length * 2 > cells.length;
}

/** The columns that `annotations` give to a table with this header. */
export function columnsOf(
  annotations: readonly Annotation[],
  { cells, line }: Row,
): AnnotatedColumn[] {
  try {
    const columns = [...ownColumns(annotations, cells), ...constantsOf(annotations)];
    if (columns.filter(({ role }) => role === "time").length <= 1) return columns;
    throw new Error('several columns are times. Give all but one the data type "ignored"');
  } catch (cause) {
    throw new Error(`Line ${line}: ${messageOf(cause)}`, { cause });
  }
}

function ownColumns(
  annotations: readonly Annotation[],
  cells: readonly string[],
): AnnotatedColumn[] {
  const of = (name: string): Annotation | undefined =>
    annotations.find(([own]) => own === name)?.slice(1);
  const types = of("datatype");
  const group = of("group");
  const isQuery = cells.includes("_field");
  const leading = fluxColumnCount(cells);
  return cells.map((cell, i): AnnotatedColumn => {
    const [, name = cell, type = types ? types[i] ?? "" : "field", own] = TYPED_NAME.exec(cell) ??
      [];
    const fallback = own ?? of("default")?.[i] ?? "";
    if (i < leading && type !== "measurement" && type !== "tag") {
      return { name, role: "ignored", fallback };
    }
    const isGrouped = group ? group[i] === "true" : isQuery && type === "string";
    return columnOf({ name, type, fallback, isGrouped });
  });
}

/** How many columns Flux puts before the data: one for the annotations' names, `result` and `table`. */
function fluxColumnCount(cells: readonly string[]): number {
  const start = cells[0] === "" ? 1 : 0;
  return cells[start] === "result" && cells[start + 1] === "table" ? start + 2 : 0;
}

function constantsOf(annotations: readonly Annotation[]): AnnotatedColumn[] {
  return annotations.filter(([name]) => name === "constant").map(([, ...parts]) => {
    // A constant measurement or time has no name.
    const [type, second, third] = parts.filter(Boolean);
    const name = third === undefined ? "" : second;
    return columnOf({ name, type, fallback: third ?? second, isGrouped: false });
  });
}

interface Declaration {
  readonly name: string;
  readonly type: string;
  readonly fallback: string;
  readonly isGrouped: boolean;
}

function columnOf(declaration: Declaration): AnnotatedColumn {
  const { name, type, fallback } = declaration;
  const layout = TIME_TYPE.exec(type)?.[1];
  return {
    name,
    role: roleOf(declaration),
    fallback,
    timeFormat: layout && formatOfLayout(layout),
  };
}

function roleOf({ name, type, isGrouped }: Declaration): AnnotatedColumn["role"] {
  const isTime = TIME_TYPE.test(type);
  // These two are the range of a query, and say nothing about a point.
  const saysNothing = name === "_start" || name === "_stop" || (name === "" && !isTime);
  if (type === "measurement" || name === "_measurement") return "measurement";
  if (/^ignored?$/.test(type) || (saysNothing && type !== "tag")) return "ignored";
  if (name === "_field") return "fieldName";
  if (isTime) return "time";
  if (type === "tag" || (isGrouped && name !== "_value")) return "tag";
  const role = FIELD_TYPES.get(type);
  if (role) return role;
  throw new Error(
    `column ${show(name)} has the data type ${show(type)}. ` +
      `Give it one of ${[...FIELD_TYPES.keys()].join(", ")}, tag or dateTime`,
  );
}
