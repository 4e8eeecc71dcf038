// Decides, by the flags and a sample of the rows, what each column of a CSV file becomes.

import { show } from "../../../base/messages.ts";
import { looseName } from "../../../base/near_miss.ts";
import { formatIso } from "../../../base/time/zone.ts";
import { type FieldValue, setOwn } from "../../../line_protocol/point.ts";
import { lineEncoder } from "../rows.ts";
import type { ColumnSettings } from "../settings.ts";
import { isMissing, numberReader, provenMark } from "./numbers.ts";
import { timeReader } from "./times.ts";
import { typeOfSample, valueOf } from "./values.ts";

/** The start of a table. */
export interface Sample {
  readonly names: readonly string[];
  readonly rows: readonly (readonly string[])[];
  readonly delimiter: string;
}

/** What becomes of a table's rows. */
export interface Mapping {
  /** One line for the measurement, and one for each column. */
  readonly description: string[];
  /** A row's line protocol. It throws if the row is bad. */
  encode(cells: readonly string[]): Uint8Array;
}

const TIME_NAMES = ["time", "timestamp", "datetime", "date", "ts"];

/** The columns that hold the time, going by their names. It throws if that is not clear. */
export function timeColumnsOf(names: readonly string[]): string[] {
  const found = names.filter((name) => TIME_NAMES.includes(looseName(name)));
  const [date, clock] = ["date", "time"].map((wanted) =>
    found.find((name) => looseName(name) === wanted)
  );
  if (found.length === 1) return found;
  if (found.length === 2 && date && clock) return [date, clock];
  throw new Error(
    `Which of ${show(names.join(", "))} is the time? ` +
      "Give --time COLUMN, or --time none for the time of the import",
  );
}

/** The columns that the header must have. */
export function wantedColumns({ table, tags, time = [], types }: ColumnSettings): string[] {
  return table
    ? table.columns.map(({ name }) => name)
    : [...new Set([...tags, ...time, ...types.keys()])];
}

/** Makes the reader of each number column. A column that proves no decimal mark goes by the others. */
function numberReaders(
  { rows, delimiter }: Sample,
  columns: readonly number[],
  { decimal }: ColumnSettings,
): Map<number, ReturnType<typeof numberReader>> {
  const cellsOf = (column: number): string[] => rows.map((row) => row[column]);
  const shared = provenMark(columns.flatMap(cellsOf));
  return new Map(
    columns.map((i) => [i, numberReader(decimal ?? provenMark(cellsOf(i)) ?? shared, delimiter)]),
  );
}

/** The mapping that the flags ask for. Columns that they do not name are fields. */
export function mappingByFlags(
  sample: Sample,
  measurement: string,
  settings: ColumnSettings,
): Mapping {
  const { names, rows } = sample;
  const timeColumns = (settings.time ?? timeColumnsOf(names)).map((name) => names.indexOf(name));
  const timeOf = (cells: readonly string[]): string => timeColumns.map((i) => cells[i]).join(" ");
  const times = timeReader(rows.map(timeOf), settings);
  const tags = settings.tags.map((name): [string, number] => [name, names.indexOf(name)]);
  const fields = names.map((name, i) => ({
    name,
    i,
    type: settings.types.get(name) ?? typeOfSample(rows.map((row) => row[i] ?? "")),
  }))
    .filter(({ name, i, type }) =>
      name !== "" && type !== "skip" && !timeColumns.includes(i) && !settings.tags.includes(name)
    );
  if (fields.length === 0) throw new Error("No column is left to be a field. Name fewer in --tags");
  const numbers = numberReaders(
    sample,
    fields.filter(({ type }) => type !== "string").map(({ i }) => i),
    settings,
  );
  const encode = lineEncoder({ measurement, lossy: settings.config.lossy });

  const roleOf = (name: string, i: number): string => {
    const field = fields.find((field) => field.i === i);
    if (field) return `field, ${field.type ?? "of the type of its first value"}`;
    if (timeColumns.includes(i)) return `time, ${times.description}`;
    return settings.tags.includes(name) ? "tag" : "left out";
  };
  const stamping = timeColumns.length === 0 ? ", at the time of the import" : "";
  const shown = [...names.entries()].filter(([i, name]) =>
    name !== "" || rows.some((row) => row[i])
  );
  return {
    description: [
      `measurement ${show(measurement)}${stamping}`,
      ...shown.map(([i, name]) =>
        `  ${name || `column ${i + 1}, which has no name`}: ${roleOf(name, i)}`
      ),
    ],
    encode(cells) {
      const point = {
        tags: {} as Record<string, string>,
        fields: {} as Record<string, FieldValue | undefined>,
      };
      const timestamp = timeColumns.length > 0 ? times.read(timeOf(cells)) : undefined;
      for (const [name, i] of tags) setOwn(point.tags, name, cells[i]);
      for (const field of fields) {
        field.type ??= typeOfSample([cells[field.i]]);
        const { name, i, type } = field;
        if (type && type !== "skip") {
          setOwn(point.fields, name, valueOf(cells[i], type, name, numbers.get(i)!));
        }
      }
      return encode({ ...point, timestamp });
    },
  };
}

/** The mapping that a `CREATE TABLE` statement gives. Only numbers and dates are rewritten for it. */
export function mappingByTable(sample: Sample, settings: ColumnSettings): Mapping {
  const { config, schema, wrapCodec, columns } = settings.table!;
  const places = columns.map(({ name }) => sample.names.indexOf(name));
  const isNumeric = columns.map(({ type, role }) =>
    /INT|FLOAT|DOUBLE|DEC|NUMERIC/.test(type) && role !== "timestamp"
  );
  const numbers = numberReaders(sample, places.filter((_, i) => isNumeric[i]), settings);
  const readers = columns.map(({ type, role }, i) => {
    const place = places[i];
    if (isNumeric[i]) {
      return (cell: string) => isMissing(cell) ? "" : numbers.get(place)!(cell) ?? cell;
    }
    if (type === "DATE" || (role !== "timestamp" && !type.startsWith("TIMESTAMP"))) {
      return (cell: string) => cell;
    }
    const times = timeReader(sample.rows.map((row) => row[place]), settings);
    return (cell: string) => {
      // A row without a time is often one of totals, and must not get the time of the import.
      const ns = cell === "" && role !== "timestamp" || /INT/.test(type) && cell !== ""
        ? undefined
        : times.readDate(cell);
      return ns === undefined ? cell : formatIso(ns);
    };
  });
  const encode = lineEncoder({ ...config, schema }, wrapCodec);
  return {
    description: [
      `measurement ${show(config.measurement)}`,
      ...columns.map(({ name, type, role }) => `  ${name}: ${role}, ${type}`),
    ],
    encode: (cells) =>
      encode(
        Object.fromEntries(columns.map(({ name }, i) => [name, readers[i](cells[places[i]])])),
      ),
  };
}
