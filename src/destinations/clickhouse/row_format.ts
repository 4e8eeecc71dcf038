import { type Batch, groupIndices, recordsOf } from "../../base/batch.ts";
import { ByteWriter } from "../../base/bytes.ts";
import { show } from "../../base/messages.ts";
import { Refusal, type Target } from "../../base/refusal.ts";
import type { Row } from "../row_values.ts";
import { type Coder, Reader } from "./coder.ts";
import { coderOf } from "./types.ts";

/** What rows are written by. It is stored with each batch. */
export interface Layout {
  columns: [name: string, type: string][];
  /** The server's time zone. */
  zone: string;
  /**
   * The server reads RowBinaryWithDefaults, where a byte before each value says whether it is
   * absent. Otherwise those bytes lead the row, and are cut off before it is sent.
   */
  inline: boolean;
}

interface Column {
  readonly name: string;
  readonly type: string;
  /** Where a message puts a fault of its value. */
  readonly place: string;
  readonly coder: Coder;
  /** Some row in this format may have left it out. */
  mayBeOmitted: boolean;
}

/** Rows of one table as RowBinary. */
export class RowFormat {
  readonly layout: Layout;
  readonly #columns: readonly Column[];
  readonly names: ReadonlySet<string>;

  constructor(layout: Layout) {
    this.layout = layout;
    this.#columns = layout.columns.map(([name, type]) => ({
      name,
      type,
      place: `column ${show(name)}`,
      coder: coderOf(type, layout.zone),
      mayBeOmitted: false,
    }));
    this.names = new Set(layout.columns.map(([name]) => name));
  }

  /** The columns that some row may mark as absent in its insert. */
  get omitted(): [name: string, type: string][] {
    if (!this.layout.inline) return [];
    return this.#columns.filter((column) => column.mayBeOmitted)
      .map(({ name, type }) => [name, type]);
  }

  /** Notes that an earlier run has written rows in this format. */
  inherit(): void {
    for (const column of this.#columns) column.mayBeOmitted = true;
  }

  /** `onUnknown` gives the error for a key that is no column. */
  write(row: Row, target: Target, onUnknown: (key: string) => Error): void {
    const { out } = target;
    const columns = this.#columns;
    const { inline } = this.layout;
    const start = out.length;
    if (!inline) {
      out.reserve(columns.length);
      out.length += columns.length;
    }
    let present = 0;
    for (let i = 0; i < columns.length; i++) {
      const { name, place, coder } = columns[i];
      const value = row[name];
      // A function is what every object inherits under a name like "constructor".
      const absent = value === undefined || typeof value === "function" ? 1 : 0;
      if (inline) out.byte(absent);
      else out.data[start + i] = absent;
      if (absent) {
        columns[i].mayBeOmitted = true;
        continue;
      }
      present++;
      coder.write(value, place, target);
    }
    // Rows mostly have their properties in the table's order, which spares the look-up.
    let next = 0;
    for (const key in row) {
      if (next < columns.length && key === columns[next].name) next++;
      else if (!this.names.has(key) && row[key] !== undefined) {
        throw onUnknown(key);
      }
    }
    if (present === 0) {
      throw new Refusal("the row has no value for any column. Give it at least one");
    }
  }

  /** A written row as JSON, which gives the same bytes when it is written again. */
  textOf(record: Uint8Array): string {
    const from = new Reader(record);
    const flags = this.layout.inline ? undefined : from.bytes(this.#columns.length);
    const entries = this.#columns.flatMap(({ name, coder }, i) =>
      (flags?.[i] ?? from.byte()) ? [] : [[name, coder.read(from)]]
    );
    return JSON.stringify(Object.fromEntries(entries));
  }

  /** The body of an insert and its columns; or, if one insert cannot take them, groups of rows. */
  insertOf(batch: Batch): { names: string[]; body: Uint8Array<ArrayBuffer> } | number[][] {
    const { bytes, ends } = batch;
    const names = [...this.names];
    if (this.layout.inline) return { names, body: bytes };
    const body = new ByteWriter();
    body.reserve(bytes.length);
    const { data } = body;
    let length = 0;
    for (let row = 0, at = 0; row < ends.length; row++) {
      for (let i = 0; i < names.length; i++) {
        if (bytes[at++] !== bytes[i]) return this.#groupsOf(batch);
      }
      while (at < ends[row]) data[length++] = bytes[at++];
    }
    return { names: names.filter((_, i) => bytes[i] === 0), body: data.subarray(0, length) };
  }

  /** The rows of `batch`, in which each absent column that is among `defaults` has that value. */
  filledWith(defaults: ReadonlyMap<string, Uint8Array>, batch: Batch): Uint8Array<ArrayBuffer> {
    const { bytes } = batch;
    const from = new Reader(bytes);
    const body = new ByteWriter();
    let copied = 0;
    while (from.position < bytes.length) {
      for (const { name, coder } of this.#columns) {
        const isAbsent = from.byte() === 1;
        if (!isAbsent) coder.read(from);
        if (!isAbsent || !defaults.has(name)) continue;
        body.bytes(bytes.subarray(copied, from.position - 1));
        body.byte(0);
        body.bytes(defaults.get(name)!);
        copied = from.position;
      }
    }
    body.bytes(bytes.subarray(copied));
    return body.data.subarray(0, body.length);
  }

  /** The rows, grouped by the columns that they have. */
  #groupsOf(batch: Batch): number[][] {
    const count = this.#columns.length;
    return groupIndices(recordsOf(batch).map((record) => record.subarray(0, count).join("")));
  }
}
