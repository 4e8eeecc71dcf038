import type { Rejection } from "../base/codec.ts";
import { FUNCTION, LOSSY, OBJECT, oneOf, PLAIN_OBJECT, type Rules, TEXT } from "../base/options.ts";
import type { Lossy } from "../base/refusal.ts";
import { NANOSECONDS, type Precision } from "../base/time/time.ts";
import type { Point } from "./point.ts";
import type { Schema } from "./schema.ts";

/** A record that needs no schema: a point, whole lines, or bytes cut anywhere. */
export type LineInput = Point | string | Uint8Array;

/** How records of type `T` become points. */
export interface RecordOptions<T = LineInput> {
  /**
   * The measurement for `schema`, for `converter`, and for a point that names none.
   *
   * @default none
   */
  measurement?: string | undefined;
  /**
   * Tags to add to each point that lacks them. A null or empty tag counts as lacking.
   *
   * @default none
   */
  defaultTags?: Point["tags"];
  /**
   * Says where a record's tags, fields and time are. This is the fastest way to write objects.
   *
   * @default none
   */
  // This is NoInfer<T>, spelt so that the TypeScript inside dnt knows it.
  schema?: Schema<[T][T extends unknown ? 0 : never]> | undefined;
  /**
   * Makes one line or one point of a record, or returns `null` to skip it.
   *
   * @default none
   */
  converter?:
    | ((record: T, measurement: string) => string | Point | null)
    | undefined;
  /**
   * The unit of times that are given as numbers, as `bigint`s or in lines.
   *
   * @default milliseconds for a number, and nanoseconds for a `bigint` and in a line
   */
  precision?: Precision | undefined;
  /**
   * What to do with a value that would be altered: hand its record back, or
   * write the nearest value and count it.
   *
   * @default "reject"
   */
  lossy?: Lossy | undefined;
  /**
   * Gets each record that is at fault, and is awaited. Without it, the first such record errors the
   * stream.
   *
   * @default none
   */
  onReject?: ((rejection: Rejection<T>) => unknown) | undefined;
}

export const RECORD_RULES: Rules<RecordOptions> = {
  measurement: TEXT,
  defaultTags: PLAIN_OBJECT,
  schema: OBJECT,
  converter: FUNCTION,
  precision: oneOf(...Object.keys(NANOSECONDS)),
  lossy: LOSSY,
  onReject: FUNCTION,
};
