import { type ByteWriter, toBytes, toText, viewOf } from "../../../base/bytes.ts";
import { SPACE } from "../../../line_protocol/grammar.ts";
import { indexOfUnescaped, mixAll, SECOND_FACTOR } from "../../../line_protocol/words.ts";
import { FieldSets } from "./field_sets.ts";
import { RecentPoints } from "./recent_points.ts";

const END_OF_JANUARY_1970_NS = 31 * 86_400e9;

/** Looks at each line that the sinks of an import write, for its summary. */
export class Census {
  readonly #recent = new RecentPoints();
  readonly #fieldSets = new FieldSets();
  #overwritten = 0;
  #salt = 0;
  #times: "none" | "all in January 1970" | "later" = "none";

  /** How many lines had the series, the time and a field of a recent one. */
  get overwritten(): number {
    return this.#overwritten;
  }

  /** Whether the file has times, and all so early that they are likely in another unit. */
  get isAllInJanuary1970(): boolean {
    return this.#times === "all in January 1970";
  }

  beginFile(): void {
    this.#times = "none";
  }

  /** The lines that follow are compared only with those of the same `target`. */
  beginTarget(target: string): void {
    const name = toBytes(target);
    this.#salt = mixAll(0, viewOf(name), 0, name.length);
  }

  /** Notes the line that a sink has just written to `out`, from `start` on. */
  note({ data, view, length }: ByteWriter, start: number): void {
    const end = length - 1;
    let fieldsEnd = end;
    while (data[fieldsEnd] !== SPACE) fieldsEnd--;
    if (this.#times !== "later") this.#noteTime(data.subarray(fieldsEnd, end));
    const seriesEnd = indexOfUnescaped(view, start, fieldsEnd, SPACE);
    const low = mixAll(this.#salt, view, start, seriesEnd);
    const high = mixAll(this.#salt, view, start, seriesEnd, SECOND_FACTOR);
    this.#notePoint(
      mixAll(low, view, fieldsEnd, end),
      mixAll(high, view, fieldsEnd, end, SECOND_FACTOR),
      this.#fieldSets.of(view, seriesEnd + 1, fieldsEnd),
    );
  }

  #noteTime(digits: Uint8Array): void {
    const isEarly = Number(toText(digits)) < END_OF_JANUARY_1970_NS;
    this.#times = isEarly ? "all in January 1970" : "later";
  }

  #notePoint(low: number, high: number, fields: number): void {
    const earlier = this.#recent.put(low, high, fields);
    if (earlier === undefined) return;
    if (this.#fieldSets.haveCommonField(earlier, fields)) this.#overwritten++;
    this.#recent.put(low, high, this.#fieldSets.union(earlier, fields));
  }
}
