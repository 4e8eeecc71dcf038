import { attempt } from "../../../base/attempt.ts";
import type { IsoTime } from "../../../base/time/time.ts";
import type { TimeZone } from "../../../base/time/zone.ts";
import type { TableRow } from "./sample.ts";
import type { Pass } from "./times.ts";

/** The series and the time of a table's rows. */
export interface Timeline {
  /** Text that is the same for the rows of one series. */
  seriesOf(cells: readonly string[]): string;
  /** A row's time as it is written, if it has one that fits. */
  writtenTimeOf(cells: readonly string[]): IsoTime | undefined;
}

/** A row, and which showing of its time is meant, if clocks show that twice and the order tells. */
export interface Placed<R> {
  readonly row: R;
  pass?: Pass;
}

/** A row in the repeated hour, and the time that the clocks showed. */
interface Waiting<R> extends Placed<R> {
  readonly shown: bigint;
}

/** More rows than this are not kept waiting, and so are handed back. */
const MAX_WAITING_ROWS = 500_000;

/**
 * Settles the hour that repeats when clocks go back, by the order of the rows. In a file in time order,
 * each series steps back once in that hour. Its rows before the step are from the first pass.
 */
export class RepeatedHour<R extends TableRow> {
  readonly #timeline: Timeline;
  readonly #zone: TimeZone;
  #waiting: Waiting<R>[] = [];
  /** The time of the latest row outside that hour. */
  #before: bigint | undefined;

  constructor(timeline: Timeline, zone: TimeZone) {
    this.#timeline = timeline;
    this.#zone = zone;
  }

  /** Gives `rows` in their order. Those in a repeated hour wait for the first row after it. */
  *push(rows: readonly R[]): Generator<Placed<R>> {
    for (const row of rows) {
      const time = attempt(() => this.#timeline.writtenTimeOf(row.cells));
      const isRepeated = time !== undefined && this.#zone.momentsOf(time).length > 1;
      if (isRepeated && this.#waiting.length < MAX_WAITING_ROWS) {
        this.#waiting.push({ row, shown: time.ns });
        continue;
      }
      if (this.#waiting.length > 0) yield* this.end(isRepeated ? undefined : time?.ns);
      if (!isRepeated) this.#before = time?.ns;
      yield { row };
    }
  }

  /** Gives the rows that wait. `after` is the time of the row that follows them, if one does. */
  end(after?: bigint): Placed<R>[] {
    const waiting = this.#waiting;
    this.#waiting = [];
    const direction = waiting.length > 0 && directionOf([this.#before, waiting[0].shown, after]);
    if (!direction) return waiting;
    const series = new Map<string | undefined, Waiting<R>[]>();
    for (const each of waiting) {
      const key = attempt(() => this.#timeline.seriesOf(each.row.cells));
      if (!series.has(key)) series.set(key, []);
      series.get(key)!.push(each);
    }
    for (const rows of series.values()) settle(direction === "rising" ? rows : rows.toReversed());
    return waiting;
  }
}

/** Which way those of `times` that are known run, if they run one way. */
function directionOf(times: readonly (bigint | undefined)[]): "rising" | "falling" | undefined {
  const known = times.filter((time) => time !== undefined);
  const rises = new Set(known.slice(1).map((time, i) => time > known[i]));
  if (rises.size !== 1) return undefined;
  return rises.has(true) ? "rising" : "falling";
}

/** Gives each of a series' `rows` its pass, if their times step back exactly once. */
function settle<R>(rows: readonly Waiting<R>[]): void {
  // Hourly rows show the same time twice. Among more rows, an equal time is only a repeat.
  const stepsBack = (i: number): boolean =>
    rows[i].shown < rows[i - 1].shown || (rows.length === 2 && rows[1].shown === rows[0].shown);
  const steps = [...rows.keys()].filter((i) => i > 0 && stepsBack(i));
  if (steps.length !== 1) return;
  for (const [i, row] of rows.entries()) row.pass = i < steps[0] ? "first" : "second";
}
