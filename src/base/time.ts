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
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?(?:[.,](\d{1,9})0*)? ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;

/** An ISO 8601 time. Without a zone, `ns` reads its clock as UTC. */
export interface IsoTime {
  ns: bigint;
  hasClock: boolean;
  hasZone: boolean;
}

/** Reads an ISO 8601 date or time to the nanosecond. */
export function parseIso(text: string): IsoTime | undefined {
  const match = ISO.exec(text);
  if (!match) return;
  const [, day, clock, seconds, fraction = "", zone] = match;
  if (fraction && !seconds) return;
  const local = `${day}T${clock ?? "00:00"}${seconds ?? ":00"}`;
  let ms = Date.parse(`${local}Z`);
  // Date.parse rolls 30 February over into March.
  if (!new Date(ms).toJSON()?.startsWith(local)) return;
  if (zone && zone.length > 1) {
    const hours = Number(zone.slice(1, 3));
    const minutes = zone.length > 3 ? Number(zone.slice(-2)) : 0;
    if (hours > 23 || minutes > 59) return;
    ms -= (zone[0] === "-" ? -60_000 : 60_000) * (hours * 60 + minutes);
  }
  const ns = BigInt(ms) * NANOSECONDS.ms + BigInt(fraction.padEnd(9, "0"));
  return { ns, hasClock: !!clock, hasZone: !!zone };
}

/** The one form that the language has every runtime read alike. */
const USUAL_ISO =
  /^\d{4}-\d\d-\d\dT(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{3})?(?:Z|[+-](?:[01]\d|2[0-3]):[0-5]\d)$/;

/** The fast path for a time such as `toJSON` gives: its milliseconds, or NaN for any other text. */
export function usualIsoMs(text: string): number {
  const isDay = USUAL_ISO.test(text) &&
    new Date(text.slice(0, 10)).getUTCDate() === Number(text.slice(8, 10));
  return isDay ? Date.parse(text) : NaN;
}
