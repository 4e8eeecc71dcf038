import { toBytes } from "../../base/bytes.ts";
import { LongDecimal } from "../../base/json.ts";
import { isObject } from "../../base/kinds.ts";
import { messageOf, toJson } from "../../base/messages.ts";
import { sameDecimal, scaleDecimal } from "../../base/numbers/decimal.ts";
import { refuse } from "../../base/refusal.ts";
import { NANOSECONDS, type Precision } from "../../base/time/time.ts";
import { formatIso } from "../../base/time/zone.ts";
import { parseLine } from "../../line_protocol/reading/parser.ts";
import { type Line, lineOf } from "../../line_protocol/reading/splitter.ts";
import { PointLines } from "./point_lines.ts";

/** A JSON number is a float. An integer is `{ "type": "integer", "value": 5 }`. */
function fieldOf([key, given]: [string, unknown]): [string, unknown] {
  if (given instanceof LongDecimal) return [key, Number(`${given}`)];
  if (typeof given === "bigint") {
    // A float may hold the number exactly, or these digits may be how that float is printed.
    const float = Number(given);
    if (isFinite(float) && (BigInt(float) === given || sameDecimal(`${float}`, `${given}`))) {
      return [key, float];
    }
    const way = '{ "type": "integer", "value": … }';
    refuse(`field "${key}"`, given, `a float cannot hold all its digits. Write it as ${way}`);
  }
  if (!isObject(given) || given.type !== "integer") return [key, given];
  const whole = typeof given.value === "bigint" || Number.isSafeInteger(given.value);
  if (!whole) refuse(`field "${key}"`, given.value, "it is not a whole number");
  return [key, BigInt(given.value as number)];
}

function tagOf([key, given]: [string, unknown]): [string, unknown] {
  return [key, given instanceof LongDecimal ? `${given}` : given];
}

/** Turns JSON points into lines in nanoseconds, so that all that follows reads one format. */
export class JsonReader {
  readonly #precision: Precision;
  readonly #points: PointLines;

  constructor(precision: Precision = "ms") {
    this.#precision = precision;
    this.#points = new PointLines(precision);
  }

  /** The line of `point`, or one that says why it has none. */
  lineOf(point: unknown, lineNumber: number): Line {
    try {
      const fields = isObject(point) && point.fields;
      if (!isObject(fields)) refuse("the point", point, 'it needs an object "fields"');
      const exact = Object.fromEntries(Object.entries(fields).map(fieldOf));
      const { measurement, tags, timestamp } = point as Record<string, unknown>;
      const time = timestamp instanceof LongDecimal ? this.#exactly(timestamp) : timestamp;
      const line = this.#points.exactLine({
        ...point as object,
        measurement: measurement ?? "m",
        tags: isObject(tags) ? Object.fromEntries(Object.entries(tags).map(tagOf)) : tags,
        fields: exact,
        timestamp: time,
      }, lineNumber);
      if (measurement !== undefined && measurement !== null) return line;
      const unnamed = lineOf(toBytes(toJson(point)), lineNumber, 'the point needs a "measurement"');
      return Object.assign(unnamed, { point: { ...parseLine(line), measurement: undefined } });
    } catch (error) {
      return lineOf(toBytes(toJson(point)), lineNumber, messageOf(error));
    }
  }

  #exactly(time: LongDecimal): string {
    const ns = scaleDecimal(`${time}`, NANOSECONDS[this.#precision]);
    return ns?.exact
      ? formatIso(ns.value)
      : refuse("the timestamp", time, "it is finer than a nanosecond");
  }
}
