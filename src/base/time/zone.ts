import { refuse } from "../refusal.ts";
import { type IsoTime, NANOSECONDS, parseIso } from "./time.ts";

const DAY_MS = 86_400_000;

/** Reads times that name no zone as the clocks of one zone show them. */
export class TimeZone {
  readonly #name: string;
  /** The zone's offset in milliseconds, or what tells it for each moment. */
  readonly #rule: number | Intl.DateTimeFormat;

  /** `name` is like "UTC", "+02:00" or "Europe/Berlin". It throws for any other. */
  constructor(name: string) {
    this.#name = name;
    const fixed = parseIso(`1970-01-01T00:00${name === "UTC" ? "Z" : name}`);
    this.#rule = fixed?.hasZone
      ? -Number(fixed.ns / NANOSECONDS.ms)
      : new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" });
  }

  /** The moment that `time` means. It refuses one that the clocks skip, or show twice. */
  resolve(time: IsoTime, place: string, text: string): bigint {
    if (time.hasZone) return time.ns;
    const shown = Number(time.ns / NANOSECONDS.ms);
    const nearby = new Set([this.#offsetAt(shown - DAY_MS), this.#offsetAt(shown + DAY_MS)]);
    const offsets = [...nearby].filter((ms) =>
      nearby.size === 1 || this.#offsetAt(shown - ms) === ms
    );
    if (offsets.length !== 1) {
      const what = offsets.length === 0 ? "skip it" : "show it twice";
      refuse(place, text, `clocks in ${this.#name} ${what}. Add its offset, as in "+01:00"`);
    }
    return time.ns - BigInt(offsets[0]) * NANOSECONDS.ms;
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
