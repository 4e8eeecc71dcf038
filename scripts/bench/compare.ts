// Alternates the ways into the sink and the other clients in one process, on whichever runtime runs it.

import * as current from "../../mod.ts";
import type { Write } from "./peers.ts";
import { discardingServer, openGemini, postAll } from "./receivers.ts";
import {
  bodyOf,
  inParallel,
  type Reading,
  reading,
  SCHEMA,
  slices,
  streamOf,
  toLine,
  toPoint,
} from "./records.ts";
import { alternate, perSecond, type Rates } from "./rounds.ts";

export interface Plan {
  url: string;
  /** `url` is real openGemini, and not the discarding server. */
  real?: boolean;
  count: number;
  rounds: number;
  /** The contenders to run. A name that ends in a colon stands for all that start with it. */
  only: string[];
  peersCompress?: boolean;
  /** Further builds of the sink, by their names and paths. */
  builds?: Record<string, string>;
}

type Options = Partial<current.OpenGeminiSinkOptions<Reading>>;
type Writes = Record<string, (database: string) => Promise<unknown>>;

/** What only some runtimes have. */
interface HostOptions {
  checkpoint: () => Options;
  gzip: Options["gzip"];
}

/** The same records in each form that a contender takes. */
interface Input {
  records: Reading[];
  batches: Reading[][];
  bodies: Uint8Array[];
}

/** The ways into one build of the sink. */
function waysIn(build: typeof current, url: string, input: Input, host?: HostOptions): Writes {
  const { records, batches, bodies } = input;
  const schema = SCHEMA;
  const open = (database: string, options: Options) =>
    build.openGeminiSink({ url, database, measurement: "m", compression: "none", ...options });
  const pipe = (chunks: readonly unknown[], options: Options) => (database: string) =>
    streamOf(chunks as Reading[]).pipeTo(open(database, options));

  /** One call for each record, and a flush for each batch, which is how the peers are run too. */
  async function add(database: string): Promise<void> {
    const sink = open(database, { schema, onError: (error) => console.error(error.message) });
    await inParallel(batches, 4, (batch) => {
      for (const record of batch) sink.add(record);
      return sink.flush();
    });
    await sink.close();
  }

  return {
    "arrays": pipe(batches, { schema }),
    "fixed": pipe(batches, { schema, adaptive: false }),
    "gzip": pipe(batches, { schema, compression: "gzip" }),
    "ordered": pipe(batches, { schema, ordered: true }),
    "add": add,
    "single records": pipe(records, { schema }),
    "line converter": pipe(batches, { converter: toLine }),
    "point converter": pipe(batches, { converter: toPoint }),
    "bytes": pipe(bodies, {}),
    "parser": () =>
      streamOf(bodies).pipeThrough(new build.LineProtocolParseStream()).pipeTo(
        new WritableStream(),
      ),
    ...host && {
      "checkpoints": (database) => pipe(batches, { schema, ...host.checkpoint() })(database),
      "zlib": pipe(batches, { schema, compression: "gzip", gzip: host.gzip }),
    },
  };
}

export async function compare(
  plan: Plan,
  peers: Record<string, Write>,
  host?: HostOptions,
): Promise<Rates> {
  const { url, count } = plan;
  const records = Array.from({ length: count }, (_, i) => reading(i));
  const batches = slices(records, 5000);
  const input = { records, batches, bodies: batches.map((batch) => bodyOf(batch.map(toLine))) };
  const writes = waysIn(current, url, input, host);
  writes["made in advance"] = (database) => postAll(url, database, input.bodies);
  for (const [build, path] of Object.entries(plan.builds ?? {})) {
    const ways = waysIn(await import(`file://${path}`), url, input);
    for (const [name, write] of Object.entries(ways)) writes[`${build}: ${name}`] = write;
  }
  for (const [name, write] of Object.entries(peers)) {
    writes[`peer: ${name}`] = (database) => write(batches, { url, database, gzip: false });
    if (name.startsWith("influx") || plan.peersCompress === false) continue;
    writes[`peer with gzip: ${name}`] = (database) => write(batches, { url, database, gzip: true });
  }

  const receive = plan.real
    ? openGemini(url, `m first=1 ${records[0].at}000000`, "humidity")
    : discardingServer(url);
  const isWanted = (name: string): boolean =>
    plan.only.some((wanted) => wanted.endsWith(":") ? name.startsWith(wanted) : name === wanted);
  const contenders = Object.entries(writes).filter(([name]) => isWanted(name)).map((
    [name, write],
  ) => [
    name,
    () => name.endsWith("parser") ? perSecond(count, () => write("")) : receive(count, write),
  ]);
  return await alternate(Object.fromEntries(contenders), plan.rounds);
}
