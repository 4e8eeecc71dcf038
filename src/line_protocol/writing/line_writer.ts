import type { ByteWriter } from "../../base/bytes.ts";
import { show } from "../../base/messages.ts";
import { isObject } from "../../base/options.ts";
import { property } from "./property.ts";
import { Refusal, refuse, TentativeRefusal } from "../../base/refusal.ts";
import { putDecimal, putInteger } from "./digits.ts";
import type { Name, Names } from "./names.ts";
import type { Point } from "../point.ts";
import { IN_STRING, IN_TAG, putName, putShortText } from "./short_text.ts";
import { MAX_SHORT_TEXT_BYTES } from "../limits.ts";
import { type ValueSettings, type ValueType, ValueWriter } from "./value_writer.ts";

/** How lines are written. */
export interface LineSettings extends ValueSettings {
  /** For points without one. */
  measurement?: string | undefined;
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

type Row = Readonly<Record<string, unknown>>;

const PARTS = new Set(["measurement", "tags", "fields", "timestamp"]);

/** Writes whole lines, and checks what concerns more than one value. */
export class LineWriter extends ValueWriter {
  readonly #measurement: string | undefined;
  /** The line's names that no earlier line had. */
  #fresh: Name[] = [];

  constructor(out: ByteWriter, settings: LineSettings) {
    super(out, settings);
    this.#measurement = settings.measurement;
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
    const measurement = point.measurement ?? this.#measurement;
    if (typeof measurement !== "string") {
      refuse("the measurement", measurement, 'give the point a "measurement", or set that option');
    }
    if (!isObject(tags) || tags instanceof Map) {
      refuse('"tags"', tags, "give a plain object");
    }
    const names = this.table.of(measurement);
    const tagColumns = this.columns(names, "tag", Object.keys(tags).sort());
    const fieldColumns = this.columns(names, "field", Object.keys(fields));
    this.line(names, tagColumns, tags, fieldColumns, fields, timestamp);
  }

  /** The columns that read `keys` as they are. */
  columns(names: Names, role: "tag" | "field", keys: string[]): Column[] {
    return keys.map((key) => ({
      name: this.table.key(names, role, key),
      key,
      read: undefined,
      type: role === "tag" ? role : undefined,
    }));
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
    out.reserve(names.measurement.length);
    out.length = putName(out.view, start, names.measurement);
    this.#values(tags, tagRow, 0);
    const seriesEnd = out.length;
    this.#values(fields, fieldRow, tags.length);
    if (out.length === seriesEnd) {
      throw new Refusal(
        `it has no field with a value, among ${show(fields.map(({ name }) => name.text))}`,
      );
    }
    out.data[seriesEnd] = 0x20; // In place of the first field's comma.
    this.time(timestamp);
    if ((seriesEnd - start) * 3 > this.dialect.maxSeriesBytes) this.#checkSeries(start, seriesEnd);
    // A line past the limit is refused by the caller, and must leave no trace.
    if (this.#fresh.length > 0 && out.length - start <= this.maxBytes) this.#admit(names);
  }

  /**
   * Writes those of `columns` that have a value; `before` others precede them in the line. Most of
   * a sink's time goes here, so the usual values are written in place, and `value` takes the rest.
   */
  #values(columns: readonly Column[], row: Row, before: number): void {
    const { out } = this;
    for (let i = 0; i < columns.length; i++) {
      const { name, key, read, type } = columns[i];
      const value = read === undefined ? property(row, key, before + i) : read(row);
      if (value === undefined) columns[i].onAbsent?.(row);
      if (value === undefined || value === null || (value === "" && type === "tag")) continue;
      out.reserve(name.length + MAX_SHORT_TEXT_BYTES);
      const { data, view } = out;
      const start = putName(view, out.length, name);
      let end = 0;
      if (typeof value === "number") {
        if (type === "float" || type === undefined) end = putDecimal(view, start, value);
        else if ((type === "integer" || type === "tag") && Number.isSafeInteger(value)) {
          end = putInteger(view, start, value);
          if (type === "integer") data[end++] = 0x69;
        }
      } else if (typeof value === "string") {
        if (type === "tag") end = putShortText(data, start, value, IN_TAG);
        else if (type === "string" || type === undefined) {
          end = putShortText(data, start + 1, value, IN_STRING);
          if (end !== 0) data[start] = data[end++] = 0x22;
        }
      }
      out.length = end || start;
      if (end === 0) this.value(name, type, value);
      if (!name.used) this.#fresh.push(name);
    }
  }

  #checkSeries(start: number, end: number): void {
    const { name, maxSeriesBytes, weightOf } = this.dialect;
    const size = this.out.data.subarray(start, end)
      .reduce((sum, byte) => sum + (weightOf?.(byte) ?? 1), 0);
    if (size > maxSeriesBytes) {
      throw new Refusal(
        `its measurement and tags are ${size} bytes: ${name} holds at most ${maxSeriesBytes}`,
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
      throw earlier
        ? new TentativeRefusal(message, () => earlier.confirmed = true)
        : new Refusal(message);
    }
    for (const name of fresh) name.used = true;
  }
}
