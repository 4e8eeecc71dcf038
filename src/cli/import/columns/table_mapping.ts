import { show } from "../../../base/messages.ts";
import { formatIso } from "../../../base/time/zone.ts";
import { lineEncoder } from "../rows/source.ts";
import type { ColumnSettings } from "../settings.ts";
import { isMissing } from "./fields.ts";
import { decimalFlags, describeNumbers, type Mapping, numbersOf } from "./mapping.ts";
import type { Sample } from "./sample.ts";
import { NO_TIME, type Pass, TimeColumn } from "./times.ts";

/** The mapping that a `CREATE TABLE` statement gives. Only numbers and times are rewritten for it. */
export function mappingByTable(
  sample: Sample,
  delimiter: string,
  settings: ColumnSettings,
): Mapping {
  const { config, schema, wrapCodec, columns: declared } = settings.table!;
  const columns = declared.map((column) => ({ ...column, place: sample.find(column.name) }));
  const numeric = columns.filter(({ type, role }) =>
    /INT|FLOAT|DOUBLE|DEC|NUMERIC/.test(type) && role !== "timestamp"
  );
  const numbers = numbersOf(sample, numeric.map(({ place }) => place), delimiter, settings);
  const timed = columns.filter(({ type, role }) =>
    type.startsWith("TIMESTAMP") ||
    (role === "timestamp" && type !== "DATE" && !type.includes("INT"))
  );
  const times = new Map(
    timed.map(({ name, place }) => [name, TimeColumn.infer(name, sample.cellsOf(place), settings)]),
  );

  function rewrite(
    { name, role, place }: typeof columns[number],
    cell: string,
    pass?: Pass,
  ): string {
    // A row without a time is often one of totals, and must not get the time of the import.
    if (cell === "" && role === "timestamp") throw new Error(NO_TIME);
    const number = numbers.get(sample.nameOf(place));
    if (number) return isMissing(cell) ? "" : number.read(cell) ?? cell;
    // The table reads a count itself, in its own precision.
    const isLeft = cell === "" || !times.has(name) ||
      (!settings.timeFormat && /^-?\d+$/.test(cell));
    return isLeft
      ? cell
      : formatIso(times.get(name)!.read(cell, role === "timestamp" ? pass : undefined));
  }

  const encode = lineEncoder({ ...config, schema }, wrapCodec);
  const timeFlags = new Set([...times.values()].map(({ flags }) => JSON.stringify(flags)));
  const time = timed.find(({ role }) => role === "timestamp");
  const tags = columns.filter(({ role }) => role === "tag");
  return {
    timeline: time && {
      seriesOf: (cells) => JSON.stringify(tags.map(({ place }) => cells[place])),
      writtenTimeOf: (cells) => times.get(time.name)!.parse(cells[time.place]),
    },
    description: [
      `measurement ${show(config.measurement)}`,
      ...columns.map(({ name, type, role }) => {
        const reading = times.has(name) ? `, ${times.get(name)!.description}` : "";
        return `  ${name}: ${role}, ${type}${reading}`;
      }),
      ...describeNumbers(numbers),
    ],
    flags: [...decimalFlags(numbers), ...timeFlags.size === 1 ? [...times.values()][0].flags : []],
    encode({ cells }, pass) {
      const row = columns.map((
        column,
      ) => [column.name, rewrite(column, cells[column.place], pass)]);
      return encode(Object.fromEntries(row));
    },
  };
}
