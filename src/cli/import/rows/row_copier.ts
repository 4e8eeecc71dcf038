import { attempt } from "../../../base/attempt.ts";
import { ByteWriter } from "../../../base/bytes.ts";
import { NANOSECONDS } from "../../../base/time/time.ts";
import { MAX_COPIED_SERIES_BYTES } from "../../../line_protocol/copying/copier.ts";
import { SPACE } from "../../../line_protocol/grammar.ts";
import { LineWriter } from "../../../line_protocol/writing/line_writer.ts";
import type { Name } from "../../../line_protocol/writing/names.ts";
import { putUsualField, putUsualTag } from "../../../line_protocol/writing/usual_values.ts";
import type { FieldColumn } from "../columns/fields.ts";
import { type KeyColumns, startsAsInfluxQl } from "../columns/keys.ts";
import type { CopiedRows } from "../columns/sample.ts";
import type { ColumnSettings } from "../settings.ts";
import { PlainRow } from "./plain_row.ts";
import { copyShortDecimal, type DecimalColumn } from "./short_decimal.ts";
import { lineSettings } from "./source.ts";

/** What a table's columns become. */
export interface TablePlan {
  readonly names: readonly string[];
  readonly delimiter: string;
  readonly keys: KeyColumns;
  readonly fields: readonly { name: string; column: number; reader: FieldColumn }[];
}

interface Tag {
  readonly name: Name;
  readonly column: number;
}

interface Field extends Tag, DecimalColumn {
  readonly reader: FieldColumn;
}

/**
 * The fast path for CSV. It turns plain rows into lines, and makes no objects of them. The lines are
 * byte for byte those of the general path, because a resumed import counts bytes. Every bad row is
 * left to that path, which words the fault.
 */
export class RowCopier {
  readonly #writer: LineWriter;
  readonly #row: PlainRow;
  readonly #keys: KeyColumns;
  readonly #tags: readonly Tag[];
  readonly #fields: readonly Field[];
  /** The cells that gave the latest measurement and time, which many rows in turn may have. */
  #keyCells: string[] = [];
  #measurement: Name | undefined;
  #time: number | bigint | undefined;

  /** It gives nothing for a table whose rows all need the general path. */
  static for(plan: TablePlan, settings: ColumnSettings): RowCopier | undefined {
    const names = [...plan.keys.columnsByTag.keys(), ...plan.fields.map(({ name }) => name)];
    if (new Set(names).size < names.length) return undefined;
    if (names.some((name) => name.includes("\\"))) return undefined;
    if (plan.names.length < 2 || startsAsInfluxQl(plan.names)) return undefined;
    // Where clocks go back, a row's time depends on the rows around it.
    if (!settings.zone.isFixed || settings.nulls.size > 0) return undefined;
    // It throws for a name that openGemini cannot hold.
    return attempt(() => new RowCopier(plan, settings));
  }

  /** Whether `copy` may be given `text`. It has nothing to escape twice, to refuse, or to end a row early. */
  static mayCopy(text: string): boolean {
    if (["\\", "\0", "\ufffd"].some((odd) => text.includes(odd))) return false;
    return !text.includes("\r") || !/\r[^\n]/.test(text);
  }

  private constructor({ names, delimiter, keys, fields }: TablePlan, settings: ColumnSettings) {
    this.#writer = new LineWriter(new ByteWriter(), lineSettings(settings.config.lossy));
    this.#row = new PlainRow({ delimiter, width: names.length, maxLength: settings.maxRowLength });
    this.#keys = keys;
    const { table } = this.#writer;
    const nameOf = (role: "tag" | "field", key: string): Name =>
      table.key(table.of("any"), role, key);
    this.#tags = [...keys.columnsByTag.keys()].sort()
      .map((key) => ({ name: nameOf("tag", key), column: keys.columnsByTag.get(key)! }));
    // The general path makes an object of the fields, in which names that are numbers come first.
    const inOrder = Object.values(Object.fromEntries(fields.map((field) => [field.name, field])));
    this.#fields = inOrder.map(({ name, column, reader }) => {
      const markCode = reader.sureMark?.charCodeAt(0);
      return { name: nameOf("field", name), column, reader, markCode };
    });
  }

  /** Copies the rows from `start` on, up to the first that it has to leave, which is at `end`. */
  copy(text: string, start: number): CopiedRows & { end: number } {
    const { out } = this.#writer;
    out.length = 0;
    let count = 0;
    let end = start;
    let length = 0;
    for (let next = this.#copyRow(text, end); next !== 0; next = this.#copyRow(text, end)) {
      count++;
      end = next;
      length = out.length - 1;
    }
    return { bytes: out.data.slice(0, length), count, end };
  }

  /** It returns where the next row starts, or 0 to leave this one. */
  #copyRow(text: string, start: number): number {
    const next = this.#row.read(text, start);
    try {
      return next !== 0 && this.#writeLine() ? next : 0;
    } catch {
      return 0;
    }
  }

  #writeLine(): boolean {
    const { out } = this.#writer;
    const start = out.length;
    if (!this.#hasLatestKey()) this.#readKey();
    out.length = this.#writer.begin(this.#measurement!);
    for (const tag of this.#tags) this.#writeTag(tag);
    const seriesEnd = out.length;
    for (const field of this.#fields) {
      if (!this.#writeField(field)) return false;
    }
    if (out.length === seriesEnd || seriesEnd - start > MAX_COPIED_SERIES_BYTES) return false;
    out.data[seriesEnd] = SPACE; // In place of the first field's comma.
    this.#writer.time(this.#time);
    return true;
  }

  #hasLatestKey(): boolean {
    if (this.#measurement === undefined) return false;
    for (const column of this.#keys.measurementAndTimeColumns) {
      if (this.#row.cell(column) !== this.#keyCells[column]) return false;
    }
    return true;
  }

  /** Reads the row's measurement and time. It throws, and changes nothing, if one is bad. */
  #readKey(): void {
    const keys = this.#keys;
    const cells: string[] = [];
    for (const column of keys.measurementAndTimeColumns) cells[column] = this.#row.cell(column);
    const ns = keys.timeOf(cells, undefined);
    this.#measurement = this.#writer.table.of(keys.measurementOf(cells)).measurement;
    // A number of milliseconds is written faster than a bigint.
    this.#time = ns && ns % NANOSECONDS.ms === 0n ? Number(ns / NANOSECONDS.ms) : ns;
    this.#keyCells = cells;
  }

  #writeTag({ name, column }: Tag): void {
    const cell = this.#row.cell(column);
    if (cell === "") return;
    const { out } = this.#writer;
    const start = this.#writer.begin(name);
    const end = putUsualTag(out, start, cell);
    out.length = end || start;
    if (end === 0) this.#writer.value(name, "tag", cell);
  }

  /** It returns false to leave the row. */
  #writeField(field: Field): boolean {
    const { name, column, reader } = field;
    const { out } = this.#writer;
    const row = this.#row;
    if (row.starts[column] === row.ends[column]) return true;
    // The first value decides the type, and earlier rows may still be waiting in the general path.
    if (reader.type === undefined) return false;
    const start = this.#writer.begin(name);
    const copied = reader.type === "float" ? copyShortDecimal(out.data, start, row, field) : 0;
    if (copied !== 0) {
      out.length = copied;
      return true;
    }
    const value = reader.read(row.cell(column));
    if (value === undefined) return true;
    const end = putUsualField(out, start, undefined, value);
    out.length = end || start;
    if (end === 0) this.#writer.value(name, undefined, value);
    return true;
  }
}
