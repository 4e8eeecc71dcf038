import { isDate } from "../kinds.ts";
import { scaleDecimal } from "../numbers/decimal.ts";
import { coerceOrRefuse, refuse, type Target } from "../refusal.ts";
import { NANOSECONDS, parseIsoParts, type Precision } from "./time.ts";

/** Where messages put a fault of a record's time. */
export const TIME = "the timestamp";

/** A `Temporal.Instant`, or the `NanoDate` of the package `influx`. */
export interface NanoTime {
  readonly epochNanoseconds?: bigint;
  getNanoTime?(): string;
}

/** The nanoseconds since 1970 of an object that has them. */
export function nanosecondsOf(value: unknown): bigint | undefined {
  const time: NanoTime = Object(value);
  return time.getNanoTime ? BigInt(time.getNanoTime()) : time.epochNanoseconds;
}

/** A timestamp in nanoseconds. It refuses what is none. */
export function toNanoseconds(
  value: unknown,
  target: Target & { readonly precision?: Precision | undefined },
  place: string = TIME,
): bigint {
  const { precision } = target;
  if (typeof value === "bigint") return value * NANOSECONDS[precision ?? "ns"];
  if (typeof value === "number" && isFinite(value)) {
    const unit = NANOSECONDS[precision ?? "ms"];
    if (Number.isInteger(value)) return BigInt(value) * unit;
    const ns = scaleDecimal(String(value), unit)!;
    if (!ns.exact) {
      coerceOrRefuse(target, place, value, "it is finer than a nanosecond");
    }
    return ns.value;
  }
  const exact = nanosecondsOf(value);
  if (exact !== undefined) return exact;
  if (isDate(value) && isFinite(+value)) return BigInt(+value) * NANOSECONDS.ms;
  const iso = typeof value === "string" && parseIsoParts(value);
  if (!iso) {
    refuse(place, value, "give a Date, an ISO 8601 string, a number or a bigint");
  }
  if (iso.hasClock && !iso.hasZone) {
    refuse(place, value, 'it has no time zone. Add "Z" or an offset');
  }
  return BigInt(iso.ms) * NANOSECONDS.ms + BigInt(iso.extraNs);
}
