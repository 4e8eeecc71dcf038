// Alternates the contenders in one process, on whichever runtime runs it.

import { openGeminiSink, type OpenGeminiSinkOptions } from "../../mod.ts";
import { gzip } from "../../src/base/gzip.ts";
import type { Write } from "./peers.ts";
import { inParallel, type Reading, reading, SCHEMA, slices, streamOf } from "./records.ts";

export interface Plan {
  url: string;
  /** `url` is real openGemini, and not the discarding server. */
  real: boolean;
  kind: "A" | "B";
  count: number;
  rounds: number;
  /** Runs only the contenders whose names match. */
  only?: string;
  peersCompress?: boolean;
  /** Compares these builds of the sink, by their names and paths, in the place of the peers. */
  builds?: Record<string, string>;
}

/** Records a second in each round, by contender. */
export type Rates = Record<string, number[]>;

const escape = (tag: string) => /[ ,=]/.test(tag) ? tag.replace(/[ ,=]/g, "\\$&") : tag;
const toLine = (r: Reading) =>
  `m,sensor=${escape(r.sensor)},site=${
    escape(r.site)
  } temperature=${r.temperature},humidity=${r.humidity},pressure=${r.pressure},count=${r.count}i ${r.at}000000`;
const toPoint = (r: Reading) => ({
  tags: { sensor: r.sensor, site: r.site },
  fields: {
    temperature: r.temperature,
    humidity: r.humidity,
    pressure: r.pressure,
    count: BigInt(r.count),
  },
  timestamp: r.at,
});

type Options = Partial<OpenGeminiSinkOptions<Reading>>;

export async function compare(
  plan: Plan,
  peers: Record<string, Write>,
  host?: { checkpoint: () => Options; gzip: Options["gzip"] },
): Promise<Rates> {
  const { url, real, kind, count } = plan;
  const records = Array.from({ length: count }, (_, i) => reading(kind, i));
  const batches = slices(records, 5000);
  const bodies = batches.map((batch) =>
    new TextEncoder().encode(`${batch.map(toLine).join("\n")}\n`)
  );
  const packed = real ? await Promise.all(bodies.map(gzip)) : [];
  let database = "bench";

  const pipe = (chunks: readonly unknown[], options: Options, makeSink = openGeminiSink) => () =>
    streamOf(chunks as Reading[]).pipeTo(
      makeSink<Reading>({ url, database, measurement: "m", compression: "none", ...options }),
    );
  const post = (all: Uint8Array<ArrayBuffer>[], headers = {}) => () =>
    inParallel(
      all,
      4,
      async (body) =>
        await (await fetch(`${url}/write?db=${database}`, { method: "POST", body, headers }))
          .text(),
    );
  const schema = SCHEMA;
  /** One call for each record, and a flush for each batch, which is how the peers are run too. */
  async function add(): Promise<void> {
    const onError = (error: Error) => console.error(error.message);
    const sink = openGeminiSink<Reading>({
      url,
      database,
      measurement: "m",
      compression: "none",
      schema,
      onError,
    });
    await inParallel(batches, 4, (batch) => {
      for (const record of batch) sink.add(record);
      return sink.flush();
    });
    await sink.close();
  }
  const contenders: Record<string, () => Promise<unknown>> = {
    "arrays": pipe(batches, { schema }),
    "arrays, gzip": pipe(batches, { schema, compression: "gzip" }),
    "limit: encoded beforehand": post(bodies),
    ...real
      ? {
        "arrays, not adaptive": pipe(batches, { schema, adaptive: false }),
        "limit: encoded beforehand, gzip": post(packed, { "content-encoding": "gzip" }),
      }
      : {
        "one record a chunk": pipe(records, { schema }),
        "add": add,
        "ordered": pipe(batches, { schema, ordered: true }),
        ...host && {
          "checkpoints": () => pipe(batches, { schema, ...host.checkpoint() })(),
          "arrays, gzip by node:zlib": pipe(batches, {
            schema,
            compression: "gzip",
            gzip: host.gzip,
          }),
        },
        "Point converter": pipe(batches, { converter: toPoint }),
        "line converter": pipe(batches, { converter: toLine }),
        "bytes": pipe(bodies, {}),
        "unsent: empty pipeTo": () => streamOf(records).pipeTo(new WritableStream({ write() {} })),
        "unsent: CompressionStream": () => inParallel(bodies, 4, gzip),
      },
  };
  for (const [build, path] of Object.entries(plan.builds ?? {})) {
    const { openGeminiSink: makeSink, LineProtocolParseStream } = await import(`file://${path}`);
    contenders[`${build}: arrays`] = pipe(batches, { schema }, makeSink);
    contenders[`${build}: one record a chunk`] = pipe(records, { schema }, makeSink);
    contenders[`${build}: ordered`] = pipe(batches, { schema, ordered: true }, makeSink);
    contenders[`${build}: unsent: parser`] = () =>
      streamOf(bodies).pipeThrough(new LineProtocolParseStream()).pipeTo(new WritableStream());
    contenders[`${build}: bytes`] = pipe(bodies, {}, makeSink);
  }
  for (const [name, write] of Object.entries(peers)) {
    contenders[`peer: ${name}`] = () => write(batches, { url, database, gzip: false });
    if (!name.startsWith("influx") && !real && plan.peersCompress !== false) {
      contenders[`peer with gzip: ${name}`] = () => write(batches, { url, database, gzip: true });
    }
  }

  const query = async (q: string) =>
    await (await fetch(`${url}/query?db=${database}`, {
      method: "POST",
      body: new URLSearchParams({ q }),
    })).json();
  async function arrived(): Promise<number> {
    if (!real) return Number(await (await fetch(`${url}/count`)).text());
    await (await fetch(`${url}/debug/ctrl?mod=flush`, { method: "POST" })).text();
    return (await query("SELECT count(humidity) FROM m")).results[0].series?.[0].values[0][1] ?? 0;
  }

  const rates: Rates = {};
  // The first round warms the runtime up, and is not counted.
  for (let round = 0; round <= plan.rounds; round++) {
    for (const [name, run] of Object.entries(contenders)) {
      if (plan.only && !new RegExp(plan.only).test(name)) continue;
      if (real) {
        database = `bench${crypto.randomUUID().slice(0, 8)}`;
        await query(`CREATE DATABASE ${database}`);
        // A database's first write takes a second, to make its shard.
        await post([new TextEncoder().encode(`m first=1 ${records[0].at}000000`)])();
      }
      const start = performance.now();
      await run();
      if (round > 0) (rates[name] ??= []).push(count / (performance.now() - start) * 1000);
      const expected = name.includes("unsent") ? 0 : count;
      for (let tries = 0, found; (found = await arrived()) !== expected; tries++) {
        if (!real || tries === 100) {
          throw new Error(`${name}: ${found} of ${expected} records arrived`);
        }
        await new Promise((resolve) => setTimeout(resolve, 100));
      }
      if (real) await query(`DROP DATABASE ${database}`);
    }
  }
  return rates;
}
