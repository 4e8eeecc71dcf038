import { toText } from "../../base/bytes.ts";
import { seriesOf } from "../reading/series_key.ts";
import type { LineWriter } from "./line_writer.ts";

/** At least this many characters of series and times are remembered, counting each one's upkeep. */
const WINDOW_CHARACTERS = 10_000_000;
const UPKEEP_CHARACTERS = 80;

/** Gives each line a time that no recent line of its series has, for `sameTime: "nudge"`. */
export class Nudger {
  #moved = 0;
  /** For each series and time that is taken, a later time before which all are taken. */
  #recent = new Map<string, bigint>();
  #older = new Map<string, bigint>();
  #recentCharacters = 0;

  /** How many lines it has moved. */
  get moved(): number {
    return this.#moved;
  }

  /** Moves the line that `writer` has just written from `start`, if its time is taken. */
  nudge(writer: LineWriter, start: number): void {
    const { out } = writer;
    const line = toText(out.data.subarray(start, out.length));
    const timeText = line.slice(line.lastIndexOf(" "));
    const wanted = BigInt(timeText);
    const free = this.#takeFreeTime(seriesOf(line), wanted);
    if (free === wanted) return;
    out.length -= timeText.length;
    writer.time({ epochNanoseconds: free });
    this.#moved++;
  }

  #takeFreeTime(series: string, wanted: bigint): bigint {
    const visited: string[] = [];
    let time = wanted;
    for (;;) {
      const key = `${series} ${time}`;
      visited.push(key);
      const next = this.#recent.get(key) ?? this.#older.get(key);
      if (next === undefined) break;
      time = next;
    }
    // The next search from any of these times skips them all, which keeps the work linear.
    for (const key of visited) this.#recent.set(key, time + 1n);
    this.#recentCharacters += series.length + UPKEEP_CHARACTERS;
    if (this.#recentCharacters > WINDOW_CHARACTERS) this.#forgetOlder();
    return time;
  }

  #forgetOlder(): void {
    this.#older = this.#recent;
    this.#recent = new Map();
    this.#recentCharacters = 0;
  }
}
