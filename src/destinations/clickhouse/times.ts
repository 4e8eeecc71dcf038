import { isDate } from "../../base/kinds.ts";
import { scaleDecimal } from "../../base/numbers/decimal.ts";
import { type Range, within } from "../../base/numbers/whole.ts";
import { coerceOrRefuse, refuse, type Target } from "../../base/refusal.ts";
import { readMoment } from "../../base/text/dates.ts";
import { accept } from "../../base/text/values.ts";
import { NANOSECONDS } from "../../base/time/time.ts";
import { nanosecondsOf, toNanoseconds } from "../../base/time/timestamp.ts";
import { formatIso, type TimeZone } from "../../base/time/zone.ts";
import { type Coder, writeWhole } from "./coder.ts";
import { formatDecimal } from "./numbers.ts";

const DAY = 24n * NANOSECONDS.h;
/** 1900 and 2300, between which the wider types hold times. */
const FIRST = -25_567n * DAY;
const LAST = 120_530n * DAY;

/** A type that counts ticks of `tick` nanoseconds in `size` bytes. */
interface Ticks extends Range {
  tick: bigint;
  size: number;
}

function writeTicks(type: Ticks, ns: bigint, given: unknown, place: string, target: Target): void {
  // Times round down: the afternoon of a day is in that day.
  const rest = (ns % type.tick + type.tick) % type.tick;
  const value = (ns - rest) / type.tick;
  if (rest > 0n) coerceOrRefuse(target, place, given, `it is finer than ${type.name} holds`);
  writeWhole(target.out, type.size, within(type, value, given, place, target));
}

/** A `Date`, a date as text, a number of milliseconds or a `bigint` of nanoseconds. */
function momentCoder(type: Ticks, zone: TimeZone): Coder {
  const least = Number(type.least);
  const most = Number(type.most);
  const tickMs = Number(type.tick) / 1e6;
  const ticksInMs = 1e6 / Number(type.tick);
  return {
    write(value, place, target) {
      if (typeof value === "number" && value >= 1e9 && value < 1e10) {
        refuse(
          place,
          value,
          "a number is milliseconds, and this looks like seconds. Multiply it by 1000, or give a Date",
        );
      }
      const isPlainDate = isDate(value) && nanosecondsOf(value) === undefined;
      const ms = isPlainDate ? value.getTime() : value;
      if (Number.isSafeInteger(ms)) {
        const ticks = tickMs >= 1 ? (ms as number) / tickMs : (ms as number) * ticksInMs;
        if (Number.isSafeInteger(ticks) && ticks >= least && ticks <= most) {
          return writeWhole(target.out, type.size, ticks);
        }
      }
      const ns = typeof value === "string"
        ? zone.resolve(accept(readMoment(value), place, value, target), place, value)
        : toNanoseconds(value, target, place);
      writeTicks(type, ns, value, place, target);
    },
    read(from) {
      const ticks = type.least < 0n ? from.signed(type.size) : from.unsigned(type.size);
      return formatIso(ticks * type.tick);
    },
  };
}

/** Date or Date32, as `name` says. */
export function dateCoder(name: string, utc: TimeZone): Coder {
  const type = name === "Date32"
    ? { name, least: FIRST / DAY, most: LAST / DAY - 1n, tick: DAY, size: 4 }
    : { name, least: 0n, most: 65_535n, tick: DAY, size: 2 };
  return momentCoder(type, utc);
}

/** DateTime, or with `decimals` DateTime64. Text without a zone is in `zone`. */
export function dateTimeCoder(decimals: number | undefined, zone: TimeZone): Coder {
  if (decimals === undefined) {
    return momentCoder({
      name: "DateTime",
      least: 0n,
      most: 2n ** 32n - 1n,
      tick: NANOSECONDS.s,
      size: 4,
    }, zone);
  }
  const tick = 10n ** BigInt(9 - decimals);
  const most = decimals === 9 ? 2n ** 63n - 1n : LAST / tick - 1n;
  return momentCoder(
    { name: `DateTime64(${decimals})`, least: FIRST / tick, most, tick, size: 8 },
    zone,
  );
}

/** Time, or with `decimals` Time64: text like "-100:30:00.5", or milliseconds, or nanoseconds. */
export function timeCoder(decimals: number | undefined): Coder {
  const tick = 10n ** BigInt(9 - (decimals ?? 0));
  const most = 1000n * NANOSECONDS.h / tick - 1n;
  const [name, size] = decimals === undefined ? ["Time", 4] : [`Time64(${decimals})`, 8];
  const type = { name, least: -most, most, tick, size };
  return {
    write(value, place, target) {
      if (typeof value === "number" || typeof value === "bigint") {
        return writeTicks(type, toNanoseconds(value, target, place), value, place, target);
      }
      const match = typeof value === "string" &&
        /^(-?)(\d{1,9}):([0-5]\d):([0-5]\d(?:\.\d{1,9})?)$/.exec(value);
      if (!match) refuse(place, value, 'write it as "12:30:00", or in milliseconds');
      const [, minus, hours, minutes, seconds] = match;
      const ns = BigInt(+hours * 60 + +minutes) * NANOSECONDS.m +
        scaleDecimal(seconds, NANOSECONDS.s)!.value;
      writeTicks(type, minus ? -ns : ns, value, place, target);
    },
    read(from) {
      const signed = from.signed(size) * tick;
      const ns = signed < 0n ? -signed : signed;
      const minutes = String(ns / NANOSECONDS.m % 60n).padStart(2, "0");
      const seconds = formatDecimal(ns % NANOSECONDS.m, 9).padStart(12, "0");
      return `${signed < 0n ? "-" : ""}${ns / NANOSECONDS.h}:${minutes}:${seconds}`;
    },
  };
}
