// The records that every contender writes.

export interface Reading {
  sensor: string;
  site: string;
  temperature: number;
  humidity: number;
  pressure: number;
  count: number;
  at: number;
}

const START = 1_700_000_000_000;
const names = (count: number, name: (i: number) => string) =>
  Array.from({ length: count }, (_, i) => name(i));
/** Text as a program gets it from outside: flat, not a rope of joined parts. */
const flat = (all: string[]): string[] => JSON.parse(JSON.stringify(all));

const SENSORS = flat(names(4000, (i) => `sensor-${i}`));
const SITES = flat(names(37, (i) => `hall-${i}`));

/** One of 4,000 series, with a float of full length, two short ones, an integer and a millisecond time. */
export function reading(i: number): Reading {
  const sensor = i % SENSORS.length;
  const noise = Math.imul(i + 1, 0x9e3779b1) >>> 0;
  return {
    sensor: SENSORS[sensor],
    site: SITES[sensor % SITES.length],
    temperature: noise / 107_374_183,
    humidity: (noise >>> 8) % 1000 / 10,
    pressure: (9500 + (noise >>> 16) % 1000) / 10,
    count: noise % 100_000,
    // Ten series report in each millisecond.
    at: START + Math.floor(i / 10),
  };
}

export const SCHEMA = {
  tags: ["sensor", "site"],
  fields: { temperature: "float", humidity: "float", pressure: "float", count: "integer" },
  timestamp: "at",
} as const;

function escape(tag: string): string {
  return /[ ,=]/.test(tag) ? tag.replace(/[ ,=]/g, "\\$&") : tag;
}

export function toLine({ sensor, site, temperature, humidity, pressure, count, at }: Reading) {
  return `m,sensor=${escape(sensor)},site=${escape(site)} temperature=${temperature},` +
    `humidity=${humidity},pressure=${pressure},count=${count}i ${at}000000`;
}

export function toPoint({ sensor, site, temperature, humidity, pressure, count, at }: Reading) {
  const fields = { temperature, humidity, pressure, count: BigInt(count) };
  return { tags: { sensor, site }, fields, timestamp: at };
}

export function bodyOf(lines: string[]): Uint8Array {
  return new TextEncoder().encode(`${lines.join("\n")}\n`);
}

/** A stream of `items`, one to a chunk. */
export function streamOf<T>(items: readonly T[]): ReadableStream<T> {
  let next = 0;
  return new ReadableStream({
    pull(controller) {
      for (let room = controller.desiredSize!; room > 0 && next < items.length; room--) {
        controller.enqueue(items[next++]);
      }
      if (next === items.length) controller.close();
    },
  }, { highWaterMark: 256 });
}

export function slices<T extends { length: number; slice(from: number, to: number): T }>(
  all: T,
  size: number,
): T[] {
  return Array.from(
    { length: Math.ceil(all.length / size) },
    (_, i) => all.slice(i * size, (i + 1) * size),
  );
}

/** Runs `task` on each item, with `width` of them under way at a time. */
export async function inParallel<T>(
  items: readonly T[],
  width: number,
  task: (item: T) => Promise<unknown>,
): Promise<void> {
  let next = 0;
  await Promise.all(Array.from({ length: width }, async () => {
    while (next < items.length) await task(items[next++]);
  }));
}
