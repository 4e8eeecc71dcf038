import { show } from "../../../base/messages.ts";
import type { IsoTime } from "../../../base/time/time.ts";
import { setOwn } from "../../../line_protocol/point.ts";
import type { ColumnSettings } from "../settings.ts";
import type { Timeline } from "./repeated_hour.ts";
import { joined, type Sample } from "./sample.ts";
import { findTimeColumns, inOrderOfParts } from "./time_columns.ts";
import { type Pass, TimeColumn } from "./times.ts";

type Cells = readonly string[];

/** What makes a row one point and not another. */
export interface Key {
  readonly measurement: string;
  readonly tags: Record<string, string>;
  /** It is absent if rows get the time of the import. */
  readonly timestamp: bigint | undefined;
}

/** InfluxQL's CSV has a measurement, then all tags as `a=1,b=2`, then the time. */
const INFLUXQL_NAMES = ["name", "tags", "time"];
const TAG_PAIR = /((?:\\.|[^\\,=])+)=((?:\\.|[^\\,])*)(?:,|$)/gy;

export function startsAsInfluxQl(names: Cells): boolean {
  return INFLUXQL_NAMES.every((name, i) => names[i] === name);
}

function isTagSet(cell: string): boolean {
  return cell.replace(TAG_PAIR, "") === "";
}

/** The columns of a table that give each row its measurement, its tags and its time. */
export class KeyColumns implements Timeline {
  readonly timeColumns: readonly number[];
  readonly tagColumns: readonly number[];
  readonly measurementAndTimeColumns: readonly number[];
  /** The column of each tag, by its name. */
  readonly columnsByTag: ReadonlyMap<string, number>;
  readonly #sample: Sample;
  readonly #measurement: string | { readonly column: number };
  readonly #tagSetColumn: number | undefined;
  readonly #times: TimeColumn | undefined;

  /** `measurement` is asked only if no column gives one. It throws if the sample leaves a doubt. */
  constructor(sample: Sample, settings: ColumnSettings, measurement: () => string) {
    const { tags, time, types, measurementFrom, config } = settings;
    const isInfluxQl = startsAsInfluxQl(sample.names) && !tags.includes("tags") &&
      !types.has("tags") &&
      sample.cellsOf(1).every(({ text }) => isTagSet(text));
    const hasOwnNames = isInfluxQl && !config.measurement && !tags.includes("name");
    const from = measurementFrom ?? (hasOwnNames ? "name" : undefined);
    this.#sample = sample;
    this.#measurement = from ? { column: sample.find(from) } : measurement();
    this.#tagSetColumn = isInfluxQl ? 1 : undefined;
    this.tagColumns = tags.map((name) => sample.find(name));
    this.columnsByTag = new Map(this.tagColumns.map((column) => [sample.nameOf(column), column]));
    this.timeColumns = time
      ? inOrderOfParts(sample, time.map((name) => sample.find(name)))
      : findTimeColumns(sample, this.#takenColumns(settings), settings);
    this.measurementAndTimeColumns = [...from ? [sample.find(from)] : [], ...this.timeColumns];
    if (this.timeColumns.length === 0) return;
    const name = this.timeColumns.map((column) => sample.nameOf(column)).join(",");
    this.#times = TimeColumn.infer(name, sample.cellsOf(...this.timeColumns), settings);
  }

  /** The first line of the plan. */
  get description(): string {
    const own = this.#measurement;
    const name = typeof own === "string"
      ? show(own)
      : `from column ${show(this.#sample.nameOf(own.column))}`;
    return `measurement ${name}${this.#times ? "" : ", at the time of the import"}`;
  }

  /** The flags that choose all of this. */
  get flags(): string[] {
    const list = (columns: readonly number[]): string =>
      columns.map((column) => this.#sample.flagNameOf(column)).join(",");
    const own = this.#measurement;
    return [
      ...typeof own === "string"
        ? ["--measurement", own]
        : ["--measurement-from", list([own.column])],
      ...this.tagColumns.length > 0 ? ["--tags", list(this.tagColumns)] : [],
      ...["--time", list(this.timeColumns) || "none"],
      ...this.#times?.flags ?? [],
    ];
  }

  /** What the plan says of `column`, if it is one of these. */
  roleOf(column: number): string | undefined {
    if (this.timeColumns.includes(column)) return `time, ${this.#times!.description}`;
    if (this.tagColumns.includes(column)) return "tag";
    if (column === this.#tagSetColumn) return "tags, as InfluxQL writes them";
    const own = this.#measurement;
    return typeof own !== "string" && own.column === column ? "measurement" : undefined;
  }

  seriesOf(cells: Cells): string {
    return JSON.stringify([this.measurementOf(cells), this.#tagsOf(cells)]);
  }

  writtenTimeOf(cells: Cells): IsoTime | undefined {
    return this.#times?.parse(joined(cells, this.timeColumns));
  }

  /** It throws if the row is bad. */
  keyOf(cells: Cells, pass?: Pass): Key {
    const timestamp = this.timeOf(cells, pass);
    return { measurement: this.measurementOf(cells), tags: this.#tagsOf(cells), timestamp };
  }

  timeOf(cells: Cells, pass: Pass | undefined): bigint | undefined {
    const time = joined(cells, this.timeColumns);
    const timestamp = this.#times?.read(time, pass);
    if (timestamp !== undefined && timestamp < 0n) {
      throw new Error(
        `the time is ${show(time)}: openGemini holds no time before 1970. Leave the row out`,
      );
    }
    return timestamp;
  }

  measurementOf(cells: Cells): string {
    const own = this.#measurement;
    if (typeof own === "string") return own;
    if (cells[own.column]) return cells[own.column];
    throw new Error(`it has no measurement. Fill in its ${show(this.#sample.nameOf(own.column))}`);
  }

  #tagsOf(cells: Cells): Record<string, string> {
    const tags: Record<string, string> = {};
    for (const [name, column] of this.columnsByTag) setOwn(tags, name, cells[column]);
    if (this.#tagSetColumn === undefined) return tags;
    const tagSet = cells[this.#tagSetColumn] ?? "";
    if (!isTagSet(tagSet)) throw new Error(`column "tags" is ${show(tagSet)}: write it as a=1,b=2`);
    const unescape = (text: string): string => text.replace(/\\([ ,=])/g, "$1");
    for (const [, key, value] of tagSet.matchAll(TAG_PAIR)) {
      setOwn(tags, unescape(key), unescape(value));
    }
    return tags;
  }

  #takenColumns({ types }: ColumnSettings): number[] {
    const typed = [...types.keys()].map((name) => this.#sample.find(name));
    return [...this.tagColumns, ...typed];
  }
}
