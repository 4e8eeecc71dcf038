// InfluxDB's annotated CSV: the results of a Flux query, and the input of `influx write`.

import { attempt } from "../../../base/attempt.ts";
import { messageOf, show } from "../../../base/messages.ts";
import { GARBLED, NOT_UTF8 } from "../../../base/text/file.ts";
import { TimeZone } from "../../../base/time/zone.ts";
import { declaredDelimiter } from "../../../csv/header.ts";
import { type Row, Tokenizer } from "../../../csv/tokenizer.ts";
import { STANDARD } from "../../../line_protocol/dialect.ts";
import { type FieldValue, setOwn } from "../../../line_protocol/point.ts";
import { parseWritten } from "../../../line_protocol/reading/parser.ts";
import type { Origin } from "../../rejects.ts";
import { FieldColumn } from "../columns/fields.ts";
import { NumberColumn } from "../columns/numbers.ts";
import { TimeColumn } from "../columns/times.ts";
import { type AnnotatedColumn, type Annotation, columnsOf } from "./annotations.ts";
import { delimiterFlags, lineEncoder, type RowContext, type SourceRow } from "./source.ts";

type ReadField = (cell: string) => FieldValue | undefined;

/** The rows of an annotated CSV file that starts with `head`. */
export async function* annotatedRows(
  texts: AsyncIterable<string>,
  context: RowContext,
  head: string,
): AsyncGenerator<SourceRow[]> {
  const delimiter = context.settings.delimiter ?? declaredDelimiter(head) ?? ",";
  const tokenizer = new Tokenizer(delimiter, context.settings.maxRowLength);
  const tables = new Tables(context, delimiter);
  for await (const text of texts) yield [...tables.read(tokenizer.push(text))];
  yield [...tables.read(tokenizer.end())];
}

/** Follows a file from one table to the next. */
class Tables {
  readonly #context: RowContext;
  readonly #flags: string[];
  readonly #encode: ReturnType<typeof lineEncoder>;
  /** The annotations that wait for their header. */
  #annotations: { text: string; cells: Annotation }[] = [];
  #zoneRow: { text: string; zone: TimeZone; zoneName: string } | undefined;
  #table: Table | undefined;
  #hasShownPlan = false;

  constructor(context: RowContext, delimiter: string) {
    const measurement = attempt(() => ["--measurement", context.measurement()]) ?? [];
    this.#context = context;
    this.#flags = [...delimiterFlags(delimiter), ...measurement];
    this.#encode = lineEncoder({ lossy: context.settings.config.lossy });
  }

  *read(rows: Iterable<Row>): Generator<SourceRow> {
    for (const row of rows) {
      const { cells, line, text } = row;
      const table = this.#table;
      const isBlank = cells.every((cell) => cell === "") || (line === 1 && declaredDelimiter(text));
      if (cells[0].startsWith("#")) this.#annotate(row);
      else if (isBlank || text === table?.header) continue;
      else if (!table) this.#startTable(row);
      else {yield {
          line,
          text,
          origin: table.origin,
          encode: () => this.#encode(table.pointOf(row)),
        };}
    }
  }

  #annotate({ cells: [first, ...rest], line, text }: Row): void {
    const [, name, value] = /^#(\w+) *(.*)$/.exec(first) ?? [];
    if (name === "concat") throw new Error(`Line ${line}: #concat is not read. Make it a column`);
    if (name === "timezone") {
      const zoneName = value || rest[0];
      const zone = attempt(() => new TimeZone(zoneName));
      if (!zone) {
        throw new Error(
          `Line ${line}: the zone is ${show(zoneName)}. Write it as Europe/Berlin or +0200`,
        );
      }
      this.#zoneRow = { text, zone, zoneName };
    }
    if (!/^(group|datatype|default|constant)$/.test(name)) return;
    this.#table = undefined;
    this.#annotations.push({ text, cells: [name, value, ...rest] });
  }

  #startTable(header: Row): void {
    const { settings, onPlan } = this.#context;
    const above = [...this.#zoneRow ? [this.#zoneRow] : [], ...this.#annotations];
    const preamble = [...above, header].map(({ text }) => text).join("\n");
    const columns = columnsOf(this.#annotations.map(({ cells }) => cells), header);
    const context = { ...this.#context, settings: { ...settings, ...this.#zoneRow } };
    this.#table = new Table(
      columns,
      header,
      { format: "annotated", preamble, flags: this.#flags },
      context,
    );
    this.#annotations = [];
    if (!this.#hasShownPlan) {
      onPlan(["its first table, by its annotations", ...this.#table.description]);
    }
    this.#hasShownPlan = true;
  }
}

/** One of a file's tables. */
class Table {
  readonly header: string;
  readonly origin: Origin;
  readonly #columns: readonly AnnotatedColumn[];
  /** How many cells a row has. Constants are columns without a cell. */
  readonly #width: number;
  readonly #context: RowContext;
  readonly #readers: readonly (ReadField | undefined)[];
  readonly #times: TimeColumn;

  constructor(
    columns: readonly AnnotatedColumn[],
    header: Row,
    origin: Origin,
    context: RowContext,
  ) {
    const { settings } = context;
    const timeFormat = columns.find(({ role }) => role === "time")?.timeFormat ??
      settings.timeFormat;
    this.header = header.text;
    this.origin = origin;
    this.#columns = columns;
    this.#width = header.cells.length;
    this.#context = context;
    this.#readers = columns.map(fieldReaderOf);
    try {
      this.#times = TimeColumn.infer("", [], {
        ...settings,
        timeFormat,
        precision: settings.precision ?? "ns",
      });
    } catch (cause) {
      throw new Error(
        `Line ${header.line}: the layout of the time cannot be used: ${
          messageOf(cause)
        }. Change it`,
      );
    }
  }

  get description(): string[] {
    const roleOf = ({ role }: AnnotatedColumn, i: number): string => {
      if (role === "ignored") return "left out";
      if (role === "fieldName") return "the name of the field";
      return this.#readers[i] && role !== "field" ? `field, ${role}` : role;
    };
    return this.#columns.flatMap((column, i) =>
      column.name ? [`  ${column.name}: ${roleOf(column, i)}`] : []
    );
  }

  /** It throws if the row is bad. */
  pointOf({ cells, fault, text }: Row): unknown {
    const columns = this.#columns;
    const { settings: { nulls }, measurement } = this.#context;
    if (fault ?? GARBLED.test(text)) throw new Error(fault ?? NOT_UTF8);
    if (cells.length !== this.#width) {
      throw new Error(`it has ${cells.length} cells, and the header has ${this.#width}. Mend it`);
    }
    const cellAt = (i: number): string =>
      nulls.has(cells[i]) ? "" : cells[i] || columns[i].fallback;
    const cellOf = (wanted: AnnotatedColumn["role"]): string | undefined => {
      const i = columns.findIndex(({ role }) => role === wanted);
      return i < 0 ? undefined : cellAt(i);
    };
    const tags: Record<string, string> = {};
    const fields: Record<string, FieldValue | undefined> = {};
    for (const [i, { name, role }] of columns.entries()) {
      if (role === "tag") setOwn(tags, name, cellAt(i));
      const read = this.#readers[i];
      if (read) {
        setOwn(fields, name === "_value" ? cellOf("fieldName") ?? name : name, read(cellAt(i)));
      }
    }
    const time = cellOf("time");
    const timestamp = time === undefined ? undefined : this.#times.read(time);
    return { measurement: cellOf("measurement") || measurement(), tags, fields, timestamp };
  }
}

function fieldReaderOf({ name, role }: AnnotatedColumn): ReadField | undefined {
  if (role === "measurement" || role === "tag" || role === "time") return undefined;
  if (role === "fieldName" || role === "ignored") return undefined;
  if (role === "field") return (cell) => cell === "" ? undefined : readWritten(name, cell);
  const column = new FieldColumn({
    name,
    type: role,
    isDeclared: true,
    numbers: NumberColumn.withMark("."),
  });
  return (cell) => column.read(cell);
}

/** One value as line protocol writes it. Text that would make more of the line than that is refused. */
function readWritten(name: string, cell: string): FieldValue {
  const point = attempt(() => parseWritten(`m v=${cell} 1`, STANDARD));
  if (point && Object.keys(point.fields).length === 1 && !/^[^"].*\s/s.test(cell)) {
    return point.fields.v;
  }
  throw new Error(
    `column ${show(name)} is ${
      show(cell)
    }: write it as in line protocol, or give the column a type such as string`,
  );
}
