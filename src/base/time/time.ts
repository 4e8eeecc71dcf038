/** A unit of time. */
export type Precision = "ns" | "us" | "ms" | "s" | "m" | "h";

/** Nanoseconds in each unit. */
export const NANOSECONDS: Readonly<Record<Precision, bigint>> = {
  ns: 1n,
  us: 1000n,
  ms: 1_000_000n,
  s: 1_000_000_000n,
  m: 60_000_000_000n,
  h: 3_600_000_000_000n,
};

const ISO =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ]([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:[.,](\d{1,9})0*)?)? ?(Z|([+-])([01]\d|2[0-3])(?::?([0-5]\d))?)?)?$/i;

/** The calendar repeats every 400 years. */
const CYCLE_MS = 146_097 * 86_400_000;

/** An ISO 8601 time in two parts that a `number` holds exactly. Without a zone it is read as UTC. */
export interface IsoParts {
  /** Whole milliseconds since 1970. */
  ms: number;
  /** Nanoseconds after `ms`, below a million. */
  extraNs: number;
  hasClock: boolean;
  hasZone: boolean;
}

/** Parses an ISO 8601 date or time to the nanosecond, or returns `undefined`. */
export function parseIsoParts(text: string): IsoParts | undefined {
  const match = ISO.exec(text);
  if (!match) return;
  const [, year, month, day, hour, minute = 0, second = 0, fraction, zone, sign] = match;
  // Date.UTC reads the years 0 to 99 as 1900 to 1999, so the date is taken 400 years later.
  const midnight = Date.UTC(+year + 400, +month - 1, +day);
  // Date.UTC also rolls 30 February over into March.
  if (+month < 1 || +month > 12 || +day < 1 || midnight >= Date.UTC(+year + 400, +month)) return;
  const offset = sign ? (sign === "-" ? -1 : 1) * (+match[10] * 60 + +(match[11] ?? 0)) : 0;
  const minutes = +(hour ?? 0) * 60 + +minute - offset;
  const ns = fraction ? +fraction * 10 ** (9 - fraction.length) : 0;
  const ms = midnight - CYCLE_MS + (minutes * 60 + +second) * 1000 + Math.floor(ns / 1e6);
  return { ms, extraNs: ns % 1e6, hasClock: !!hour, hasZone: !!zone };
}

/** An ISO 8601 time in nanoseconds since 1970. Without a zone it is read as UTC. */
export interface IsoTime {
  ns: bigint;
  hasClock: boolean;
  hasZone: boolean;
}

/** `parseIsoParts`, with the time as one `bigint`. */
export function parseIso(text: string): IsoTime | undefined {
  const parts = parseIsoParts(text);
  if (!parts) return;
  const { ms, extraNs, hasClock, hasZone } = parts;
  return { ns: BigInt(ms) * NANOSECONDS.ms + BigInt(extraNs), hasClock, hasZone };
}
