import { messageOf, show } from "../../../base/messages.ts";
import { readDate, UNKNOWN_ORDER } from "../../../base/text/dates.ts";
import { type IsoTime, NANOSECONDS } from "../../../base/time/time.ts";
import { formatIso, type TimeZone } from "../../../base/time/zone.ts";
import { type Cell, Doubt, narrow, readCell } from "./readings.ts";
import { type TimeFlags, type TimeReading, timeReadings } from "./time_readings.ts";

/** What the flags say about times, and the zone of those that name none. */
export interface TimeSettings extends TimeFlags {
  readonly zone: TimeZone;
  readonly zoneName: string;
}

/** Which showing of a time is meant, in the hour that repeats when clocks go back. */
export type Pass = "first" | "second";

export const NO_TIME = "it has no time. Add one, or remove the row";

const YEAR_MS = 366 * 86_400_000;
/** `formatIso` shows no time past the year 9999. */
const LAST_SHOWN_NS = 253n * 10n ** 18n;

function format({ ns }: IsoTime): string {
  const isShown = ns > -LAST_SHOWN_NS / 5n && ns < LAST_SHOWN_NS;
  return isShown ? formatIso(ns).replace("T", " ").replace(/(\.000)?Z/, "") : `${ns} ns`;
}

/** Reads the cells of a column of times. */
export class TimeColumn {
  readonly #readings: readonly TimeReading[];
  readonly #settings: TimeSettings;

  /** Chooses by `cells`. It throws a `Doubt` if they have no reading, or several. */
  static infer(name: string, cells: readonly Cell[], settings: TimeSettings): TimeColumn {
    const all = timeReadings(settings);
    // Without a sample, only what the flags state can be taken.
    if (cells.length === 0) {
      return new TimeColumn([settings.precision ? all.at(-1)! : all[0]], settings);
    }
    const fitting = narrow(name, cells, all, format);
    if (fitting.length === 0) throw noReading(name, cells, all, settings);
    // What agrees with the plainest reading so far has shown nothing of its own.
    const readings = fitting[0] === all[0] ? [all[0]] : fitting.filter(({ isRival }) => !isRival);
    if (!settings.timeFormat && !settings.dateOrder) checkCentury(name, cells, readings[0]);
    return new TimeColumn(readings, settings);
  }

  /** Whether most of `cells` are times under some reading that may be taken unasked. */
  static mayRead(cells: readonly Cell[], flags: TimeFlags): boolean {
    const readings = timeReadings(flags).filter(({ isRival }) => !isRival);
    const times = cells.filter(({ text }) => readings.some(({ read }) => read(text)));
    return times.length > cells.length / 2;
  }

  private constructor(readings: readonly TimeReading[], settings: TimeSettings) {
    this.#readings = readings;
    this.#settings = settings;
  }

  /** Its reading, for the plan. */
  get description(): string {
    const [{ name, flags }] = this.#readings;
    if (flags[0] === "--precision") return name;
    return `${name}, in ${this.#settings.zoneName} unless they name a zone`;
  }

  /** The flags that choose its reading. */
  get flags(): readonly string[] {
    return this.#readings.length === 1 ? this.#readings[0].flags : [];
  }

  /** The time of `cell` as it is written, if it fits. */
  parse(cell: string): IsoTime | undefined {
    return readCell(cell.trim(), this.#readings, format);
  }

  /** Nanoseconds since 1970. It throws for a cell that does not fit, or could be two times. */
  read(cell: string, pass?: Pass): bigint {
    if (cell.trim() === "") throw new Error(NO_TIME);
    const time = this.#parseOrRefuse(cell);
    const { zone } = this.#settings;
    if (!pass) return zone.resolve(time, "the time", cell);
    return zone.momentsOf(time).at(pass === "first" ? 0 : -1)!;
  }

  #parseOrRefuse(cell: string): IsoTime {
    let why: string;
    try {
      const time = this.parse(cell);
      if (time) return time;
      why = readDate(cell.trim()).fault === UNKNOWN_ORDER && this.flags.length === 0
        ? `${UNKNOWN_ORDER}. Give --date-order dmy or --date-order mdy`
        : `it is not a time like the others, which are ${this.#readings[0].name}. Mend it`;
    } catch (doubt) {
      why = messageOf(doubt);
    }
    throw new Error(`the time is ${show(cell)}: ${why}`);
  }
}

function noReading(
  name: string,
  cells: readonly Cell[],
  readings: readonly TimeReading[],
  { timeFormat }: TimeFlags,
): Doubt {
  const { text, line } = cells.find(({ text }) => readings.every(({ read }) => !read(text)))!;
  const start = `Line ${line}: column ${show(name)} is ${show(text)}`;
  if (timeFormat) {
    return new Doubt(
      `${start}, which does not fit --time-format ${show(timeFormat)}. Change the format`,
    );
  }
  if (/^[\d.,-]+$/.test(text) && Number.isFinite(Number(text.replace(",", ".")))) {
    return new Doubt(
      `${start}, which does not show its unit. If it counts from 1970, give --precision s, ms, us or ns. ` +
        "Otherwise give --time-format",
    );
  }
  return new Doubt(
    `${start}, which is no time that the command knows. ` +
      "Give --time-format, as in '%d.%m.%Y %H:%M', or another column in --time",
  );
}

/** A year of two digits that lands far in the future may well belong to the last century. */
function checkCentury(name: string, cells: readonly Cell[], { read }: TimeReading): void {
  const latest = BigInt(Date.now() + YEAR_MS) * NANOSECONDS.ms;
  const far = cells.find(({ text }) => !/\d{4}/.test(text) && (read(text)?.ns ?? 0n) > latest);
  if (!far) return;
  throw new Doubt(
    `Line ${far.line}: column ${show(name)} is ${show(far.text)}, which would be ` +
      `${
        format(read(far.text)!)
      }. If that is its century, give --time-format. Otherwise write the year in full`,
  );
}
