import { toText } from "../../base/bytes.ts";
import { NUDGE_UPKEEP, NUDGE_WINDOW } from "../limits.ts";
import { seriesOf } from "../reading/series_key.ts";
import type { LineWriter } from "./line_writer.ts";

/** Gives each line a time that no recent line of its series has. */
export interface Nudger {
  /** How many lines it has moved. */
  readonly moved: number;
  /** Moves the line that `writer` has just written from `start`, if its time is taken. */
  nudge(writer: LineWriter, start: number): void;
}

export function createNudger(): Nudger {
  /** For each series and time that is taken, a later time before which all are taken. */
  let recent = new Map<string, bigint>();
  let older = recent;
  let size = 0;
  const nudger = {
    moved: 0,
    nudge(writer: LineWriter, start: number): void {
      const { out } = writer;
      const line = toText(out.data.subarray(start, out.length));
      const series = `${seriesOf(line)} `;
      const timeText = line.slice(line.lastIndexOf(" "));
      const keys: string[] = [];
      let time = BigInt(timeText);
      for (let next: bigint | undefined = time; next !== undefined;) {
        const key: string = series + (time = next);
        keys.push(key);
        next = recent.get(key) ?? older.get(key);
      }
      if (keys.length > 1) {
        out.length -= timeText.length;
        writer.time({ epochNanoseconds: time });
        nudger.moved++;
      }
      // The next search from any of these times skips them all, which keeps the work linear.
      for (const key of keys) recent.set(key, time + 1n);
      if ((size += series.length + NUDGE_UPKEEP) > NUDGE_WINDOW) {
        older = recent;
        recent = new Map();
        size = 0;
      }
    },
  };
  return nudger;
}
