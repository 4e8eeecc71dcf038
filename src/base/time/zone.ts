import { refuse } from "../refusal.ts";
import { type IsoTime, NANOSECONDS, parseIso } from "./time.ts";

const DAY_MS = 86_400_000;

/** Reads times that name no zone as the clocks of one zone show them. */
export class TimeZone {
  readonly #name: string;
  /** The zone's offset in milliseconds, or what tells it for each moment. */
  readonly #rule: number | Intl.DateTimeFormat;
  /** The offsets before and after the latest day that was asked about. Finding one is slow. */
  #nearby = { day: NaN, offsets: [0] };

  /** `name` is like "UTC", "+02:00" or "Europe/Berlin". It throws for any other. */
  constructor(name: string) {
    this.#name = name;
    const fixed = parseIso(`1970-01-01T00:00${name === "UTC" ? "Z" : name}`);
    this.#rule = fixed?.hasZone
      ? -Number(fixed.ns / NANOSECONDS.ms)
      : new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" });
  }

  /** Its clocks never change. */
  get isFixed(): boolean {
    return typeof this.#rule === "number";
  }

  /** The moment that `time` means. It refuses one that the clocks skip, or show twice. */
  resolve(time: IsoTime, place: string, text: string): bigint {
    if (time.hasZone || this.#rule === 0) return time.ns;
    const moments = this.momentsOf(time);
    if (moments.length === 1) return moments[0];
    const what = moments.length === 0 ? "skip it" : "show it twice";
    return refuse(place, text, `clocks in ${this.#name} ${what}. Add its offset, as in "+01:00"`);
  }

  /** Each moment at which the clocks show `time`, from the earliest on. */
  momentsOf(time: IsoTime): bigint[] {
    if (time.hasZone) return [time.ns];
    const shown = Number(time.ns / NANOSECONDS.ms);
    const offsets = this.#offsetsNear(Math.floor(shown / DAY_MS));
    return offsets.filter((ms) => offsets.length === 1 || this.#offsetAt(shown - ms) === ms)
      .map((ms) => time.ns - BigInt(ms) * NANOSECONDS.ms);
  }

  #offsetsNear(day: number): number[] {
    if (day !== this.#nearby.day) {
      const offsets = [day - 1, day + 2].map((each) => this.#offsetAt(each * DAY_MS));
      this.#nearby = { day, offsets: [...new Set(offsets)] };
    }
    return this.#nearby.offsets;
  }

  #offsetAt(ms: number): number {
    if (typeof this.#rule === "number") return this.#rule;
    const [, sign, hours = 0, minutes = 0, seconds = 0] = /GMT(?:(.)(\d+):(\d+)(?::(\d+))?)?/.exec(
      this.#rule.format(ms),
    )!;
    return (sign === "+" ? 1000 : -1000) * (+hours * 3600 + +minutes * 60 + +seconds);
  }
}

/** A time in nanoseconds as ISO 8601 in UTC, with milliseconds or as many digits as it needs. */
export function formatIso(ns: bigint): string {
  const fraction = (ns % NANOSECONDS.s + NANOSECONDS.s) % NANOSECONDS.s;
  const date = new Date(Number((ns - fraction) / NANOSECONDS.ms));
  const digits = String(fraction).padStart(9, "0").replace(/(000){1,2}$/, "");
  return `${date.toISOString().slice(0, -4)}${digits}Z`;
}
