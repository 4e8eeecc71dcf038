// What a table's options make of its columns.

import { didYouMean, show } from "../base/messages.ts";
import { nearMissCheck } from "../base/near_miss.ts";
import { refuse } from "../base/refusal.ts";
import { type Config, KEYS } from "../config/keys.ts";
import { configOf, type Entry, layerOf, unknownKey } from "../config/settings.ts";
import type { FieldType } from "../line_protocol/point.ts";
import type { Column, Table } from "./ddl.ts";
import { errorAt, type Token } from "./tokens.ts";
import { type Context, type Convert, OTHER_TYPES, SQL_TYPES, toDigits } from "./types.ts";

/** The options that only a table has. The last two are Flink's, and change nothing. */
const TABLE_KEYS: readonly string[] = [
  "connector",
  "timestamp-field",
  "tag-fields",
  "field-fields",
  "ignore-null-values",
  "converter.type",
  "sink.parallelism",
];

type Row = Readonly<Record<string, unknown>>;

type Read = (row: Row) => unknown;

/** A sink's schema, in which every value is read by a function. */
export interface TableSchema {
  tags: Record<string, Read>;
  fields: Record<string, { type: FieldType; from: Read }>;
  timestamp: Read | undefined;
}

/** A table's options, and the part that each of its columns has. */
export class Layout {
  readonly config: Config;
  readonly tags: Column[];
  readonly fields: Column[];
  readonly time: Column | undefined;
  /** The columns of the primary key that are neither tags nor the time, and so tell no points apart. */
  readonly unstoredKey: Column[];
  readonly #columns = new Map<string, Column>();
  #checkKeys: ((row: Row) => void) | undefined;
  readonly #own = new Map<string, Token>();
  readonly #ignoresNulls: boolean;

  constructor(table: Table) {
    for (const column of table.columns) this.#declare(column);
    for (const { text, where } of table.mentions) this.#column(text, where);
    const primaryKey = table.primaryKey.map(({ text, where }) => this.#column(text, where));
    this.config = { measurement: table.name.text, ...this.#read(table.options) };
    if (this.#word("connector", "opengemini") === undefined) {
      throw errorAt(table.name, "the table needs the option 'connector' = 'opengemini'");
    }
    this.#ignoresNulls = this.#word("ignore-null-values", "true", "false") !== "false";
    const taken = new Set<Column>();
    const times = this.#listed("timestamp-field", taken) ?? [];
    if (times.length > 1) throw errorAt(this.#own.get("timestamp-field")!, "name one column");
    this.time = times[0];
    this.tags = this.#listed("tag-fields", taken) ?? [];
    this.unstoredKey = primaryKey.filter((column) => !taken.has(column));
    this.fields = this.#listed("field-fields", taken) ?? table.columns.filter((c) => !taken.has(c));
    if (this.fields.length === 0) {
      throw errorAt(table.name, "no column is left to be a field. Name fewer tags");
    }
    for (const { name, type } of [...times, ...this.tags, ...this.fields]) {
      if (SQL_TYPES.has(type.text)) continue;
      throw errorAt(
        type,
        `${show(name.text)} is of type ${type.text}, which cannot be written. ` +
          "Change its type, or leave it out of 'field-fields'",
      );
    }
    if (this.time?.type.text === "BOOLEAN") {
      throw errorAt(this.time.type, "a BOOLEAN cannot be the time. Name another column");
    }
  }

  /** The sink's schema, whose functions convert each value by its column's type. */
  schema(context: Context): TableSchema {
    const typeOf = ({ type }: Column) => SQL_TYPES.get(type.text)!;
    const reader = (column: Column, convert = typeOf(column).convert) =>
      this.#reader(column, convert, context);
    return {
      tags: Object.fromEntries(
        this.tags.map((
          c,
        ) => [
          c.name.text,
          reader(c, typeOf(c) === SQL_TYPES.get("DECIMAL") ? toDigits : undefined),
        ]),
      ),
      fields: Object.fromEntries(
        this.fields.map((c) => [c.name.text, { type: typeOf(c).field, from: reader(c) }]),
      ),
      timestamp: this.time &&
        reader(this.time, typeOf(this.time).asTime),
    };
  }

  #reader(
    { name, type, notNull }: Column,
    convert: Convert,
    context: Context,
  ): (row: Row) => unknown {
    const key = name.text;
    const place = `column ${show(key)}`;
    const trims = convert !== SQL_TYPES.get("STRING")!.convert;
    const needed = notNull
      ? `it is ${type.text} NOT NULL`
      : !this.#ignoresNulls && "'ignore-null-values' is false";
    return (row) => {
      const given = row[key];
      if (given === undefined) {
        this.#checkKeys ??= nearMissCheck([...this.#columns.keys()]);
        this.#checkKeys(row);
      }
      const value = trims && typeof given === "string" ? given.trim() : given;
      if (value !== undefined && value !== null && value !== "") {
        return convert(value, place, context);
      }
      return needed ? refuse(place, null, needed) : undefined;
    };
  }

  #declare(column: Column): void {
    const { name, type } = column;
    if (this.#columns.has(name.text)) {
      throw errorAt(name, `the column ${show(name.text)} stands twice. Remove one`);
    }
    if (!SQL_TYPES.has(type.text) && !OTHER_TYPES.includes(type.text)) {
      throw errorAt(
        type,
        `unknown type ${show(type.text)}. ${didYouMean(type.text, SQL_TYPES.keys())}`,
      );
    }
    this.#columns.set(name.text, column);
  }

  #read(options: Table["options"]): Config {
    const known = [...TABLE_KEYS, ...KEYS.map(({ ddl }) => ddl)];
    const entries = new Map<string, Entry>();
    for (const { key, value } of options) {
      const entry = { name: key.text.trim().toLowerCase(), text: value.text, where: key.where };
      if (!known.includes(entry.name)) throw unknownKey(entry, known);
      if (entries.has(entry.name)) {
        throw errorAt(key, `the option "${entry.name}" stands twice. Remove one`);
      }
      entries.set(entry.name, entry);
      if (TABLE_KEYS.includes(entry.name)) this.#own.set(entry.name, value);
    }
    return configOf([
      layerOf([...entries.values()].filter(({ name }) => !this.#own.has(name)), "ddl"),
    ]);
  }

  /** An option that must be one of `words`. */
  #word(key: string, ...words: string[]): string | undefined {
    const token = this.#own.get(key);
    const word = token?.text.trim().toLowerCase();
    if (!token || words.includes(word!)) return word;
    throw errorAt(token, `"${key}" is ${show(token.text)}. It must be ${words.join(" or ")}`);
  }

  /** The columns that an option lists. None may have two parts. */
  #listed(key: string, taken: Set<Column>): Column[] | undefined {
    const token = this.#own.get(key);
    if (!token?.text.trim()) return undefined;
    return token.text.split(/[,;]/).map((name) => name.trim()).filter(Boolean).map((name) => {
      const column = this.#column(name.replace(/^`(.*)`$/, "$1"), token.where);
      if (taken.has(column)) {
        throw errorAt(token, `the column ${show(name)} is named twice. Remove one`);
      }
      taken.add(column);
      return column;
    });
  }

  #column(name: string, where: string): Column {
    const column = this.#columns.get(name);
    if (column) return column;
    throw errorAt(
      { where },
      `there is no column ${show(name)}. ${didYouMean(name, this.#columns.keys())}`,
    );
  }
}
