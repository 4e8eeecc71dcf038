import type { FieldType, TagValue, Timestamp } from "./point.ts";

/** The values that a field of each type takes. */
export interface FieldValues {
  /** A 64-bit float. */
  float: number;
  /** A signed 64-bit integer. */
  integer: number | bigint;
  /** An unsigned 64-bit integer. */
  unsigned: number | bigint;
  /** Text. */
  string: string;
  /** True or false. */
  boolean: boolean;
}

/** The keys of `T` whose values, where present, are `V`s. */
export type KeyOf<T, V> =
  & {
    [K in keyof T]-?: unknown extends T[K] ? K
      : NonNullable<T[K]> extends V ? K
      : never;
  }[keyof T]
  & string;

/** Where a `V` comes from: a property of the record, or a function of it. */
export type Source<T, V> = KeyOf<T, V> | ((record: T) => V | null | undefined);

/** A field whose value is not the property of the same name. */
export type ComputedField<T> = {
  [F in FieldType]: { type: F; from: Source<T, FieldValues[F]> };
}[FieldType];

/** How a record of type `T` becomes a point. */
export interface Schema<T> {
  /** Each record's measurement. A record without one gets that of the `measurement` option. */
  measurement?: Source<T, string>;
  /** The properties that are tags, or a source for each tag's name. */
  tags?:
    | readonly KeyOf<T, TagValue>[]
    | Readonly<Record<string, Source<T, TagValue>>>;
  /**
   * The type of each property that is a field. Without it, every property
   * that `tags` and `timestamp` do not name is a field.
   */
  fields?:
    | {
      readonly [K in keyof T]?:
        | {
          [F in FieldType]: K extends KeyOf<T, FieldValues[F]> ? F : never;
        }[FieldType]
        | ComputedField<T>;
    }
    | Readonly<Record<string, ComputedField<T>>>;
  /**
   * Without `fields`, a nested object gives fields named `a.b`, down to eight levels.
   *
   * @default false
   */
  flatten?: boolean;
  /** The point's time. A sink stamps a record without one on arrival. */
  timestamp?: Source<T, Timestamp>;
}
