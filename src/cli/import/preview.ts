// What the first lines of a file show, before any of them is written.

import { attempt } from "../../base/attempt.ts";
import { toText } from "../../base/bytes.ts";
import { formatIso } from "../../base/time/zone.ts";
import type { OpenGeminiSinkOptions } from "../../destinations/opengemini/sink.ts";
import { MAX_LINE_BYTES } from "../../line_protocol/grammar.ts";
import { parseLine } from "../../line_protocol/reading/parser.ts";
import { LineSplitter } from "../../line_protocol/reading/splitter.ts";
import { formatCount } from "../terminal.ts";
import { SAMPLE_ROWS } from "./rows/sampled.ts";
import { lineEncoder } from "./rows/source.ts";

/** The earliest and the latest of some times, in nanoseconds. */
export interface TimeRange {
  readonly first: bigint;
  readonly last: bigint;
}

export function rangeOf(times: readonly bigint[]): TimeRange | undefined {
  if (times.length === 0) return undefined;
  return {
    first: times.reduce((a, b) => a < b ? a : b),
    last: times.reduce((a, b) => a > b ? a : b),
  };
}

export function formatRange({ first, last }: TimeRange): string {
  return `${formatIso(first)} to ${formatIso(last)}`.replaceAll(".000Z", "Z");
}

/** The start of a file's line protocol. */
export class Preview {
  /** The first good line, as it will be written. */
  readonly #firstLine: string | undefined;
  readonly #times: bigint[] = [];

  constructor(bytes: Uint8Array, options: OpenGeminiSinkOptions) {
    const encode = lineEncoder(options);
    // A line that the bytes cut short is left out, unless it is the only one.
    const whole = bytes.subarray(0, bytes.lastIndexOf(0x0a) + 1 || bytes.length);
    for (const line of new LineSplitter(MAX_LINE_BYTES).end(whole)) {
      this.#firstLine ??= attempt(() => toText(encode(line)));
      const time = attempt(() => parseLine(line, options.precision).timestamp);
      if (time !== undefined) this.#times.push(time);
    }
  }

  /** The last lines of the plan. */
  get description(): string[] {
    const times = this.#times.slice(0, SAMPLE_ROWS);
    const range = rangeOf(times);
    return [
      ...this.#firstLine ? [`  First line: ${this.#firstLine}`] : [],
      ...range ? [`  Times of the first ${formatCount(times.length)}: ${formatRange(range)}`] : [],
    ];
  }

  /** About how many milliseconds all the data spans, if there is `growth` times as much as this. */
  spanMs(growth: number, now: number): number {
    const all = rangeOf(this.#times);
    const half = rangeOf(this.#times.slice(0, this.#times.length >> 1));
    if (!all || !half) return 0;
    const [first, last] = [all.first, all.last].map((ns) => Number(ns) / 1e6);
    // In a file that is sorted by series, the later series cover the same times again.
    const keepsGrowing = Number(all.last - all.first) > Number(half.last - half.first) * 1.5;
    const room = all.first < half.first ? last : Math.max(now, last) - first;
    return keepsGrowing ? Math.min((last - first) * growth, room) : last - first;
  }
}
