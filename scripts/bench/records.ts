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

const TAGS = {
  A: [flat(names(100, (i) => `sensor-${i}`)), flat(names(5, (i) => `hall-${i}`))],
  B: [
    flat(names(5000, (i) => `Wärmepumpe Nr. ${i}`)),
    flat(names(37, (i) => `São Paulo, área ${i}`)),
  ],
};

/**
 * A has two tags, three short decimals, an integer and a millisecond time. B has thousands of
 * series, tags with spaces and accents, and a float with all its digits.
 */
export function reading(kind: "A" | "B", i: number): Reading {
  const [sensors, sites] = TAGS[kind];
  const sensor = i % sensors.length;
  const noise = Math.imul(i + 1, 0x9e3779b1) >>> 0;
  return {
    sensor: sensors[sensor],
    site: sites[sensor % sites.length],
    temperature: kind === "A" ? noise % 4000 / 100 : noise / 107_374_183,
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
