// InfluxDB's annotated CSV: the results of a Flux query, and the input of `influx write`.

import { show } from "../../base/messages.ts";
import { GARBLED, NOT_UTF8 } from "../../base/text/file.ts";
import { MAX_ROW_LENGTH } from "../../csv/reader.ts";
import { type Row, Tokenizer } from "../../csv/tokenizer.ts";
import { type FieldType, type FieldValue, setOwn } from "../../line_protocol/point.ts";
import { numberReader } from "./columns/numbers.ts";
import { timeReader } from "./columns/times.ts";
import { valueOf } from "./columns/values.ts";
import { lineEncoder, type SourceRow } from "./rows.ts";
import type { ColumnSettings } from "./settings.ts";

const FIELD_TYPES = new Map<string, FieldType>([
  ["double", "float"],
  ["long", "integer"],
  ["duration", "integer"],
  ["unsignedLong", "unsigned"],
  ["boolean", "boolean"],
  ["string", "string"],
]);
const TIME_TYPE = /^(dateTime(:(RFC3339(Nano)?|number))?|time)$/;
/** The columns of a query's result that say nothing about a point. */
const QUERY_COLUMNS = ["", "result", "table", "_start", "_stop"];

interface Column {
  readonly name: string;
  readonly role: "measurement" | "tag" | "time" | "fieldName" | "ignored" | FieldType;
  /** Stands in for an empty cell. A constant has only this. */
  readonly fallback: string;
}

function roleOf(
  { name, type, isGrouped }: { name: string; type: string; isGrouped: boolean },
  line: number,
): Column["role"] {
  if (
    QUERY_COLUMNS.includes(name) && type !== "measurement" && type !== "tag" &&
    (name !== "" || !TIME_TYPE.test(type))
  ) return "ignored";
  if (/^ignored?$/.test(type)) return "ignored";
  if (type === "measurement" || name === "_measurement") return "measurement";
  if (name === "_field") return "fieldName";
  if (TIME_TYPE.test(type)) return "time";
  if (type === "tag" || (isGrouped && name !== "_value")) return "tag";
  const role = FIELD_TYPES.get(type);
  if (role) return role;
  const fieldTypes = [...FIELD_TYPES.keys()].join(", ");
  throw new Error(
    `Line ${line}: column ${show(name)} has the data type ${show(type)}. ` +
      `Give it one of ${fieldTypes}, tag, dateTime:RFC3339 or dateTime:number`,
  );
}

/** The columns that `annotations` give to a table with this `header`. */
function columnsOf(annotations: readonly string[][], { cells, line }: Row): Column[] {
  const of = (name: string): string[] | undefined =>
    annotations.find(([own]) => own === name)?.slice(1);
  const types = of("datatype") ?? [];
  const group = of("group");
  const fallbacks = of("default") ?? [];
  const isQuery = cells.includes("_field");
  const columns = cells.map((name, i): Column => {
    const isGrouped = group ? group[i] === "true" : isQuery && types[i] === "string";
    return {
      name,
      role: roleOf({ name, type: types[i] ?? "", isGrouped }, line),
      fallback: fallbacks[i] ?? "",
    };
  });
  for (const [, ...parts] of annotations.filter(([name]) => name === "constant")) {
    // A constant measurement or time has no name.
    const [type, second, third] = parts.filter(Boolean);
    const name = third === undefined ? "" : second;
    const role = roleOf({ name, type, isGrouped: false }, line);
    columns.push({ name, role, fallback: third ?? second });
  }
  if (columns.filter(({ role }) => role === "time").length > 1) {
    throw new Error(
      `Line ${line}: several columns are times. Give all but one the data type "ignored"`,
    );
  }
  return columns;
}

/** One of a file's tables. */
interface Table {
  readonly columns: Column[];
  /** How many cells a row has. Constants are columns without a cell. */
  readonly width: number;
  readonly header: string;
  /** Its annotations and its header. */
  readonly preamble: string;
}

/** Makes the function that gives a row's line protocol, and throws if the row is bad. */
function rowEncoder(
  settings: ColumnSettings,
  measurement: () => string,
): (row: Row, table: Table) => Uint8Array {
  const { lossy, precision = "ns" } = settings.config;
  const times = timeReader([], { ...settings, config: { precision } });
  const digitsOf = numberReader(".", ",");
  const encodePoint = lineEncoder({ lossy });
  return ({ cells, fault, text }, { columns, width }) => {
    if (fault ?? GARBLED.test(text)) throw new Error(fault ?? NOT_UTF8);
    if (cells.length !== width) {
      throw new Error(`it has ${cells.length} cells, and the header has ${width}`);
    }
    const cellAt = (i: number): string => cells[i] || columns[i].fallback;
    const cellOf = (wanted: Column["role"]): string | undefined => {
      const i = columns.findIndex(({ role }) => role === wanted);
      return i < 0 ? undefined : cellAt(i);
    };
    const tags: Record<string, string> = {};
    const fields: Record<string, FieldValue | undefined> = {};
    for (const [i, { name, role }] of columns.entries()) {
      if (role === "tag") setOwn(tags, name, cellAt(i));
      if (!isFieldType(role)) continue;
      const key = name === "_value" ? cellOf("fieldName") ?? name : name;
      setOwn(fields, key, valueOf(cellAt(i), role, name, digitsOf));
    }
    const time = cellOf("time");
    return encodePoint({
      tags,
      fields,
      measurement: cellOf("measurement") || measurement(),
      timestamp: time === undefined ? undefined : times.read(time),
    });
  };
}

function isFieldType(role: Column["role"]): role is FieldType {
  return !["measurement", "tag", "time", "fieldName", "ignored"].includes(role);
}

/** The rows of an annotated CSV file. A table without a measurement gets `measurement()`. */
export async function* annotatedRows(
  texts: AsyncIterable<string>,
  settings: ColumnSettings,
  measurement: () => string,
): AsyncGenerator<SourceRow[]> {
  const tokenizer = new Tokenizer(settings.delimiter ?? ",", MAX_ROW_LENGTH);
  const encode = rowEncoder(settings, measurement);
  /** The annotations that wait for their header. Each has its name, and then its value for each column. */
  let annotations: { text: string; cells: string[] }[] = [];
  let table: Table | undefined;

  function startTable(header: Row): Table {
    const columns = columnsOf(annotations.map(({ cells }) => cells), header);
    const preamble = [...annotations, header].map(({ text }) => text).join("\n");
    annotations = [];
    return { columns, width: header.cells.length, header: header.text, preamble };
  }

  function* read(rows: Iterable<Row>): Generator<SourceRow> {
    for (const row of rows) {
      const { cells: [first, ...rest], line, text } = row;
      const [, name, value] = /^#(\w+) *(.*)$/.exec(first) ?? [];
      if (name === "timezone" || name === "concat") {
        const instead = name === "timezone" ? ", and give --time-zone" : "";
        throw new Error(`Line ${line}: #${name} is not read. Remove it${instead}`);
      }
      if (/^(group|datatype|default|constant)$/.test(name)) {
        table = undefined;
        annotations.push({ text, cells: [name, value, ...rest] });
      }
      const isBlank = row.cells.every((cell) => cell === "");
      if (first.startsWith("#") || isBlank || text === table?.header) continue;
      const own = table;
      if (own) yield { line, text, preamble: own.preamble, encode: () => encode(row, own) };
      else table = startTable(row);
    }
  }

  for await (const text of texts) yield [...read(tokenizer.push(text))];
  yield [...read(tokenizer.end())];
}
