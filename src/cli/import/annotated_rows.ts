// InfluxDB's annotated CSV: the results of a Flux query, and the input of `influx write`.

import { show } from "../../base/messages.ts";
import { GARBLED, NOT_UTF8 } from "../../base/text_file.ts";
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

function roleOf(name: string, type: string, isGrouped: boolean, line: number): Column["role"] {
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
  throw new Error(
    `Line ${line}: column ${show(name)} has the data type ${show(type)}. Give it one of ${
      [...FIELD_TYPES.keys()].join(", ")
    }, tag, dateTime:RFC3339 or dateTime:number`,
  );
}

/** The columns that `annotations` give to a table with this `header`. */
function columnsOf(annotations: readonly string[][], { cells, line }: Row): Column[] {
  const of = (name: string): string[] | undefined =>
    annotations.find(([own]) => own === name)?.slice(1);
  const [types = [], group, fallbacks = []] = [of("datatype"), of("group"), of("default")];
  const isQuery = cells.includes("_field");
  const columns = cells.map((name, i): Column => {
    const isGrouped = group ? group[i] === "true" : isQuery && types[i] === "string";
    return {
      name,
      role: roleOf(name, types[i] ?? "", isGrouped, line),
      fallback: fallbacks[i] ?? "",
    };
  });
  for (const [, ...parts] of annotations.filter(([name]) => name === "constant")) {
    const [type, name, value] = parts.filter(Boolean);
    columns.push({
      name: value === undefined ? "" : name,
      role: roleOf(value === undefined ? "" : name, type, false, line),
      fallback: value ?? name,
    });
  }
  if (columns.filter(({ role }) => role === "time").length > 1) {
    throw new Error(
      `Line ${line}: several columns are times. Give all but one the data type "ignored"`,
    );
  }
  return columns;
}

/** The rows of an annotated CSV file. A table without a measurement gets `measurement()`. */
export async function* annotatedRows(
  texts: AsyncIterable<string>,
  settings: ColumnSettings,
  measurement: () => string,
): AsyncGenerator<SourceRow[]> {
  const tokenizer = new Tokenizer(settings.delimiter ?? ",", MAX_ROW_LENGTH);
  const { lossy, precision = "ns" } = settings.config;
  const times = timeReader([], { ...settings, config: { precision } });
  const plain = numberReader(".", ",");
  const encodePoint = lineEncoder({ lossy });
  /** Each is its name, and then its value for each column. */
  let annotations: string[][] = [];
  let head: string[] = [];
  let table: { columns: Column[]; width: number; header: string; preamble: string } | undefined;

  function encode(
    { cells, fault, text }: Row,
    { columns, width }: NonNullable<typeof table>,
  ): Uint8Array {
    if (fault ?? GARBLED.test(text)) throw new Error(fault ?? NOT_UTF8);
    if (cells.length !== width) {
      throw new Error(`it has ${cells.length} cells, and the header has ${width}`);
    }
    const cellOf = (i: number): string => i < 0 ? "" : cells[i] || columns[i].fallback;
    const [fieldName, own, time] = ["fieldName", "measurement", "time"].map((wanted) =>
      columns.findIndex(({ role }) => role === wanted)
    );
    const point = {
      tags: {} as Record<string, string>,
      fields: {} as Record<string, FieldValue | undefined>,
    };
    for (const [i, { name, role }] of columns.entries()) {
      if (role === "tag") setOwn(point.tags, name, cellOf(i));
      else if (
        role !== "measurement" && role !== "time" && role !== "fieldName" && role !== "ignored"
      ) {
        setOwn(
          point.fields,
          name === "_value" && fieldName >= 0 ? cellOf(fieldName) : name,
          valueOf(cellOf(i), role, name, plain),
        );
      }
    }
    return encodePoint({
      ...point,
      measurement: cellOf(own) || measurement(),
      timestamp: time < 0 ? undefined : times.read(cellOf(time)),
    });
  }

  function* read(rows: Iterable<Row>): Generator<SourceRow> {
    for (const row of rows) {
      const { cells: [first, ...rest], line, text } = row;
      const [, name, value] = /^#(\w+) *(.*)$/.exec(first) ?? [];
      if (name === "timezone" || name === "concat") {
        throw new Error(
          `Line ${line}: #${name} is not read. Remove it${
            name === "timezone" ? ", and give --time-zone" : ""
          }`,
        );
      }
      if (/^(group|datatype|default|constant)$/.test(name)) {
        if (table) [annotations, head, table] = [[], [], undefined];
        annotations.push([name, value, ...rest]);
        head.push(text);
      } else if (
        first.startsWith("#") || row.cells.every((cell) => cell === "") || text === table?.header
      ) continue;
      else if (!table) {
        table = {
          columns: columnsOf(annotations, row),
          width: row.cells.length,
          header: text,
          preamble: [...head, text].join("\n"),
        };
      } else {
        const own = table;
        yield { line, text, preamble: own.preamble, encode: () => encode(row, own) };
      }
    }
  }

  for await (const text of texts) yield [...read(tokenizer.push(text))];
  yield [...read(tokenizer.push("", true))];
}
