import type { ByteWriter } from "../../base/bytes.ts";
import { isMap, isObject } from "../../base/kinds.ts";
import { show } from "../../base/messages.ts";
import { Refusal, refuse, TentativeRefusal } from "../../base/refusal.ts";
import { SPACE } from "../grammar.ts";
import type { Point } from "../point.ts";
import type { Name, Names } from "./names.ts";
import { MAX_SHORT_TEXT_BYTES, putName } from "./short_text.ts";
import { putUsualField, putUsualTag } from "./usual_values.ts";
import { type ValueSettings, type ValueType, ValueWriter } from "./value_writer.ts";

/** How lines are written. */
export interface LineSettings extends ValueSettings {
  /** For points without one. */
  measurement?: string | undefined;
  /** For points that lack them. */
  defaultTags?: Row | undefined;
  /** A schema's fields are written in the order of their names, which costs a server less. */
  sortsFields?: boolean;
}

/** A tag or field, and how to get its value from a record. */
export interface Column {
  readonly name: Name;
  /** The property that holds it, unless there is a `read`. */
  readonly key: string;
  readonly read: ((record: unknown) => unknown) | undefined;
  readonly type: ValueType;
  /** Is called for a record that lacks the property, and may refuse it. */
  readonly onAbsent?: ((record: Row) => void) | undefined;
}

interface KnownColumns {
  readonly keys: readonly string[];
  readonly columns: readonly Column[];
}

type Row = Readonly<Record<string, unknown>>;

const PARTS = new Set(["measurement", "tags", "fields", "timestamp"]);

function areSame(keys: readonly string[], others: readonly string[]): boolean {
  return keys.length === others.length && keys.every((key, i) => key === others[i]);
}

/** Whether a value is left out of its line. */
function isAbsent(value: unknown, type: ValueType): boolean {
  return value === undefined || value === null || (value === "" && type === "tag");
}

/** Writes whole lines, and checks what concerns more than one value. */
export class LineWriter extends ValueWriter {
  readonly #measurement: string | undefined;
  readonly #defaultTags: Row | undefined;
  /** The line's names that no earlier line had. */
  #fresh: Name[] = [];
  /** The columns of each measurement's latest record, since the next mostly has the same keys. */
  readonly #latestTags = new WeakMap<Names, KnownColumns>();
  readonly #latestFields = new WeakMap<Names, KnownColumns>();

  constructor(out: ByteWriter, settings: LineSettings) {
    super(out, settings);
    this.#measurement = settings.measurement;
    this.#defaultTags = settings.defaultTags && { ...settings.defaultTags };
  }

  /** Writes a `Point`, after checking that it is one. */
  point(point: unknown): void {
    if (!isObject(point) || !isObject(point.fields)) {
      const hint = 'For other objects, set "schema" or "converter"';
      refuse("the record", point, `a Point has an object "fields". ${hint}`);
    }
    for (const part in point) {
      if (!PARTS.has(part)) {
        refuse("a property", part, `a Point has only ${[...PARTS].join(", ")}`);
      }
    }
    const { fields, timestamp } = point as unknown as Point;
    const tags = point.tags ?? {};
    const names = this.namesOf(point.measurement);
    if (!isObject(tags) || isMap(tags)) {
      refuse('"tags"', tags, "give a plain object");
    }
    const allTags = this.#defaultTags ? { ...this.#defaultTags, ...tags } : tags;
    const tagColumns = this.columns(names, "tag", Object.keys(allTags));
    const fieldColumns = this.columns(names, "field", Object.keys(fields));
    this.line(names, tagColumns, allTags, fieldColumns, fields, timestamp);
  }

  /** The names of a record's measurement, or of the default one if it has none. */
  namesOf(given: unknown): Names {
    const measurement = given ?? this.#measurement;
    if (typeof measurement !== "string") {
      refuse("the measurement", measurement, 'give the point a "measurement", or set that option');
    }
    return this.table.of(measurement);
  }

  /** The columns that read `keys` as they are. Those of tags are sorted. */
  columns(names: Names, role: "tag" | "field", keys: readonly string[]): readonly Column[] {
    const isTag = role === "tag";
    const known = isTag ? this.#latestTags : this.#latestFields;
    const latest = known.get(names);
    if (latest && areSame(latest.keys, keys)) return latest.columns;
    const columns = (isTag ? keys.toSorted() : keys).map((key): Column => ({
      name: this.table.key(names, role, key),
      key,
      read: undefined,
      type: isTag ? role : undefined,
      onAbsent: undefined,
    }));
    known.set(names, { keys, columns });
    return columns;
  }

  /** Writes one line. Tags come in sorted order, so a series has one spelling. */
  line(
    names: Names,
    tags: readonly Column[],
    tagRow: Row,
    fields: readonly Column[],
    fieldRow: Row,
    timestamp: unknown,
  ): void {
    const { out } = this;
    const start = out.length;
    if (this.#fresh.length > 0) this.#fresh = [];
    if (names.isCoerced) out.coerced = true;
    out.reserve(names.measurement.length);
    out.length = putName(out.view, start, names.measurement);
    this.#tags(tags, tagRow);
    const seriesEnd = out.length;
    this.#fields(fields, fieldRow);
    if (out.length === seriesEnd) {
      throw new Refusal(
        `it has no field with a value, among ${
          show(fields.map(({ name }) => name.text))
        }. Give it at least one`,
      );
    }
    out.data[seriesEnd] = SPACE; // In place of the first field's comma.
    this.time(timestamp);
    // A byte of the series counts for three at most.
    if ((seriesEnd - start) * 3 > this.dialect.maxSeriesBytes) this.#checkSeries(start, seriesEnd);
    // A line past the limit is refused by the caller, and must leave no trace.
    if (this.#fresh.length > 0 && out.length - start <= this.maxBytes) this.#admit(names);
  }

  /** Puts `name` after the line so far, with room for a usual value, and returns where that starts. */
  begin(name: Name): number {
    const { out } = this;
    out.reserve(name.length + MAX_SHORT_TEXT_BYTES);
    return putName(out.view, out.length, name);
  }

  /**
   * Writes those of `columns` that have a value. Most of a sink's time goes here and to `#fields`,
   * which are apart so that the runtime compiles each for its own kind of value.
   */
  #tags(columns: readonly Column[], row: Row): void {
    for (let i = 0; i < columns.length; i++) {
      const column = columns[i];
      const value = column.read === undefined ? row[column.key] : column.read(row);
      const end = putUsualTag(this.out, this.begin(column.name), value);
      this.#finish(column, row, value, end);
    }
  }

  #fields(columns: readonly Column[], row: Row): void {
    for (let i = 0; i < columns.length; i++) {
      const column = columns[i];
      const value = column.read === undefined ? row[column.key] : column.read(row);
      const end = putUsualField(this.out, this.begin(column.name), column.type, value);
      this.#finish(column, row, value, end);
    }
  }

  /** Keeps the usual value that has been put up to `end`. If that is 0, it writes `value` with care. */
  #finish(column: Column, row: Row, value: unknown, end: number): void {
    if (end !== 0) this.out.length = end;
    else if (!this.#unusualValue(column, row, value)) return;
    if (!column.name.used) this.#fresh.push(column.name);
  }

  /** Writes a value that needs more care, or its default. It returns false if there is neither. */
  #unusualValue({ name, type, onAbsent }: Column, row: Row, given: unknown): boolean {
    if (given === undefined) onAbsent?.(row);
    const isDefault = type === "tag" && isAbsent(given, type);
    const value = isDefault ? this.#defaultTag(name.text) : given;
    if (isAbsent(value, type)) return false;
    const { out } = this;
    const start = putName(out.view, out.length, name);
    const end = isDefault ? putUsualTag(out, start, value) : 0;
    out.length = end || start;
    if (end === 0) this.value(name, type, value);
    return true;
  }

  #defaultTag(key: string): unknown {
    const tags = this.#defaultTags;
    return tags && Object.hasOwn(tags, key) ? tags[key] : undefined;
  }

  #checkSeries(start: number, end: number): void {
    const { name, maxSeriesBytes, weightOf } = this.dialect;
    const size = this.out.data.subarray(start, end)
      .reduce((sum, byte) => sum + (weightOf?.(byte) ?? 1), 0);
    if (size > maxSeriesBytes) {
      throw new Refusal(
        `its measurement and tags are ${size} bytes: ${name} holds at most ${maxSeriesBytes}. Make the long tags fields`,
      );
    }
  }

  /** Refuses a name in two roles, in this line or across lines. */
  #admit({ tag, field, measurement }: Names): void {
    const fresh = new Set(this.#fresh);
    for (const { text } of this.dialect.sharedNames ? [] : fresh) {
      const roles = [tag.get(text), field.get(text)];
      if (!roles.every((name) => name && (name.used || fresh.has(name)))) continue;
      const message = `${show(text)} is both a tag and a field of ${measurement.place}: ` +
        `${this.dialect.name} holds only one. Rename the other`;
      const earlier = roles.find((name) => name!.used && !name!.confirmed);
      if (!earlier) throw new Refusal(message);
      throw new TentativeRefusal(message, () => {
        earlier.confirmed = true;
      });
    }
    for (const name of fresh) name.used = true;
  }
}
