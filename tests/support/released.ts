// What the releases were given when they wrote the checkpoints in tests/fixtures.

const rows = (count, rowOf) => Array.from({ length: count }, (_, n) => rowOf(n));
const AT = 1_700_000_000_000;

/** For each checkpoint id: the sink's options, its records, and the server's description of the table. */
export const DESTINATIONS = {
  lines: {
    options: {
      database: "plant",
      batchSize: 20,
      converter: ({ n, s }) => ({
        measurement: "m",
        tags: { t: "é\\" },
        fields: { n, s },
        timestamp: n,
      }),
    },
    // The long record makes a batch that Deno KV has to cut into several values.
    records: rows(30, (n) => ({ n, s: "x".repeat(n === 7 ? 66_000 : 1) })),
    describe: () => undefined,
  },
  clickhouse: {
    options: { table: "t", batchSize: 2 },
    records: rows(3, (n) => ({ n: n + 256 })),
    describe: (url) =>
      url.endsWith("/")
        ? Response.json({
          name: "n",
          type: "UInt16",
          default_kind: "",
          version: "26.7.1",
          zone: "UTC",
        })
        : undefined,
  },
  pinot: {
    options: { table: "t", maxRowsPerSegment: 2, segmentNamePostfix: "east" },
    records: rows(3, (n) => ({ n, ts: AT + n })),
    describe: (url) =>
      url.endsWith("/tables/t")
        ? Response.json({ OFFLINE: { segmentsConfig: { timeColumnName: "ts" } } })
        : url.endsWith("/schemas/t")
        ? Response.json({
          metricFieldSpecs: [{ name: "n", dataType: "INT" }, { name: "ts", dataType: "LONG" }],
        })
        : undefined,
  },
};

/** Lines of 24 series, which the router spread over its four objects. */
export const seriesLines = rows(24, (n) => `m${n % 3},host=é${n},zone=z${n % 5} v=${n} ${n + 1}`);

/** A Durable Object's storage on a `Map`. `writes` counts what Cloudflare bills as row writes. */
export function mapStorage(map = new Map()) {
  const storage = {
    writes: 0,
    get: (key) => Promise.resolve(map.get(key)),
    put: (key, value) => (storage.writes++, Promise.resolve(void map.set(key, value))),
    delete: (key) => (storage.writes++, Promise.resolve(map.delete(key))),
    setAlarm: () => (storage.writes++, Promise.resolve()),
    sync: () => Promise.resolve(),
    list({ prefix, limit, startAfter = "" }) {
      const keys = [...map.keys()].filter((key) => key.startsWith(prefix) && key > startAfter);
      return Promise.resolve(
        new Map(keys.sort().slice(0, limit).map((key) => [key, map.get(key)])),
      );
    },
  };
  return storage;
}

/** Release cba60ea was draining these lines when the server refused two, and then went down. */
export const REFUSAL = {
  lines: rows(6, (n) => `m v=${n}${n % 2 === 1 && n < 4 ? "i" : ""} ${n + 1}`),
  reason: 'partial write: field type conflict: input field "v" on measurement "m" ' +
    "is type integer, already exists as type float",
};
