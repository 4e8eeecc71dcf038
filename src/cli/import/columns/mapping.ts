// Decides, by the flags and a sample of the rows, what each column of a CSV file becomes.

import { type FieldValue, setOwn } from "../../../line_protocol/point.ts";
import { RowCopier } from "../rows/row_copier.ts";
import { lineEncoder } from "../rows/source.ts";
import type { ColumnSettings } from "../settings.ts";
import { FieldColumn, isMissing, typeOfCells } from "./fields.ts";
import { KeyColumns } from "./keys.ts";
import { commonMark, type NumberColumn, numberColumns } from "./numbers.ts";
import { checkOverwrites, type PlannedField } from "./overwrites.ts";
import type { Timeline } from "./repeated_hour.ts";
import type { Sample, TableRow } from "./sample.ts";
import type { Pass } from "./times.ts";

/** What becomes of a table's rows. */
export interface Mapping<R extends TableRow = TableRow> {
  /** The plan: one line for the measurement, and one for each column. */
  readonly description: string[];
  /** The flags that would make the same of any of its rows, with no guess. */
  readonly flags: string[];
  readonly timeline?: Timeline | undefined;
  /** Makes the same lines as `encode`, faster, of the rows that are plain. */
  readonly copier?: RowCopier | undefined;
  /** A row's line protocol. It throws if the row is bad. */
  encode(row: R, pass: Pass | undefined): Uint8Array;
}

/** The mapping that the flags ask for. Columns that they do not name are fields. */
export function mappingByFlags(
  sample: Sample,
  delimiter: string,
  settings: ColumnSettings,
  measurement: () => string,
): Mapping {
  const keys = new KeyColumns(sample, settings, measurement);
  const fields = planFields(
    sample,
    keys,
    settings,
    (column) => typeOfCells(sample.cellsOf(column).map(({ text }) => text)),
  );
  if (fields.length === 0) throw new Error("No column is left to be a field. Name fewer in --tags");
  const overwrites = checkOverwrites(sample, keys, fields, settings);
  const numeric = fields.filter(({ type }) => type !== "string" && type !== "boolean");
  const numbers = numbersOf(sample, numeric.map(({ column }) => column), delimiter, settings);
  const readers = fields.map(({ column, type, isDeclared }) => {
    const name = sample.nameOf(column);
    return {
      name,
      column,
      reader: new FieldColumn({ name, type, isDeclared, numbers: numbers.get(name)! }),
    };
  });
  const encode = lineEncoder({ lossy: settings.config.lossy });
  const types = fields.filter(({ type }) => type)
    .map(({ column, type }) => `${sample.flagNameOf(column)}=${type}`);
  return {
    timeline: keys,
    copier: RowCopier.for({ names: sample.names, delimiter, keys, fields: readers }, settings),
    description: [
      ...describeColumns(sample, keys, fields),
      ...describeNumbers(numbers),
      ...overwrites,
    ],
    flags: [
      ...keys.flags,
      ...typeFlags([...types, ...skipsOf(sample, settings)]),
      ...decimalFlags(numbers),
    ],
    encode({ cells }, pass) {
      const { measurement, tags, timestamp } = keys.keyOf(cells, pass);
      const values: Record<string, FieldValue | undefined> = {};
      for (const { name, column, reader } of readers) {
        setOwn(values, name, reader.read(cells[column]));
      }
      return encode({ measurement, tags, fields: values, timestamp });
    },
  };
}

/** The columns that are fields. */
export function planFields(
  sample: Sample,
  keys: KeyColumns,
  { types }: ColumnSettings,
  infer: (column: number) => PlannedField["type"],
): PlannedField[] {
  const declared = new Map([...types].map(([name, type]) => [sample.find(name), type]));
  return sample.names.flatMap((name, column): PlannedField[] => {
    const type = declared.get(column);
    if (keys.roleOf(column) || type === "skip" || (name === "" && !type)) return [];
    return [{ column, type: type ?? infer(column), isDeclared: type !== undefined }];
  });
}

export function describeColumns(
  sample: Sample,
  keys: KeyColumns,
  fields: readonly PlannedField[],
): string[] {
  const types = new Map(fields.map(({ column, type }) => [column, type]));
  const roleOf = (column: number): string => {
    if (!types.has(column)) return keys.roleOf(column) ?? "left out";
    return `field, ${types.get(column) ?? "of the type of its first value"}`;
  };
  const lines = sample.names.flatMap((name, column) => {
    if (name !== "") return [`  ${name}: ${roleOf(column)}`];
    const isBlank = sample.cellsOf(column).length === 0;
    return isBlank ? [] : [`  ${sample.nameOf(column)}, which has no name: ${roleOf(column)}`];
  });
  return [keys.description, ...lines];
}

/** The reading of each of `columns`, by its name. */
export function numbersOf(
  sample: Sample,
  columns: readonly number[],
  delimiter: string,
  { decimal }: ColumnSettings,
): Map<string, NumberColumn> {
  const valuesOf = (column: number) =>
    sample.cellsOf(column).filter(({ text }) => !isMissing(text));
  const samples = new Map(columns.map((column) => [sample.nameOf(column), valuesOf(column)]));
  return numberColumns(samples, delimiter, decimal);
}

export function describeNumbers(numbers: ReadonlyMap<string, NumberColumn>): string[] {
  const names = [...numbers].filter(([, { mark }]) => mark === ",").map(([name]) => name);
  return names.length > 0 ? [`  A comma marks decimals in: ${names.join(", ")}`] : [];
}

export function decimalFlags(numbers: ReadonlyMap<string, NumberColumn>): string[] {
  const mark = commonMark(numbers.values());
  return mark ? ["--decimal", mark] : [];
}

function skipsOf(sample: Sample, { types }: ColumnSettings): string[] {
  return [...types].filter(([, type]) => type === "skip")
    .map(([name]) => `${sample.flagNameOf(sample.find(name))}=skip`);
}

export function typeFlags(pairs: readonly string[]): string[] {
  return pairs.length > 0 ? ["--type", pairs.join(",")] : [];
}
