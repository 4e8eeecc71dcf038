// Pipes a file of line protocol, and a few seconds of this process's readings, through the sink.
//
//   npm start -- [FILE] [--url http://localhost:8086] [--database demo] [--seconds 3]

import { parseArgs } from "node:util";
import { openGeminiSink, type Rejection, type SinkMetrics } from "opengemini-sink";
import { runMain } from "./support/exit.ts";
import { startReceiver } from "./support/receiver.ts";

type Reading = Deno.MemoryUsage & { pid: number; at: number };

const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

async function* readings(seconds: number): AsyncGenerator<Reading> {
  for (let left = seconds * 10; left > 0; left--) {
    yield { ...Deno.memoryUsage(), pid: Deno.pid, at: Date.now() };
    await sleep(100);
  }
}

/** Runs a query, and gives the rows of its first series. */
async function query(url: string, db: string, q: string): Promise<unknown[][]> {
  const { origin, pathname, username, password } = new URL(url);
  const login = btoa(decodeURIComponent(`${username}:${password}`));
  const response = await fetch(`${origin}${pathname.replace(/\/$/, "")}/query`, {
    method: "POST",
    body: new URLSearchParams({ db, q }),
    headers: username ? { authorization: `Basic ${login}` } : {},
  });
  const { error, results } = await response.json();
  if (error ?? results[0].error) throw new Error(`${q} failed: ${error ?? results[0].error}`);
  return results[0].series?.[0].values ?? [];
}

/** The points of each measurement. Lines that share a series and time are one point. */
async function queryCounts(url: string, db: string): Promise<Map<string, number>> {
  await sleep(2000); // openGemini shows a new series after a second or two.
  const counts = new Map<string, number>();
  for (const [name] of await query(url, db, "SHOW MEASUREMENTS")) {
    const [row = [0, 0]] = await query(url, db, `SELECT count(*) FROM ${JSON.stringify(name)}`);
    counts.set(String(name), Math.max(...row.slice(1).map(Number)));
  }
  return counts;
}

function summary(m: SinkMetrics): object {
  return {
    received: m.pointsReceived,
    written: m.totalPointsWritten,
    "handed back": m.pointsRejected,
    requests: m.requests,
    retries: m.retries,
    bytes: m.totalBytesWritten,
    "mean ms": Math.round(m.writeLatency.sum / m.writeLatency.count || 0),
  };
}

await runMain(async () => {
  const { values, positionals: [path] } = parseArgs({
    args: Deno.args,
    allowPositionals: true,
    options: {
      url: { type: "string" },
      database: { type: "string", default: "demo" },
      seconds: { type: "string", default: "3" },
    },
  });
  const seconds = Number(values.seconds);
  if (!(seconds >= 0)) throw new Error(`--seconds is "${values.seconds}": give a number`);
  const file = await Deno.open(path ?? new URL("telegraf-host.lp", import.meta.url));
  const receiver = values.url ? undefined : startReceiver();
  const onReject = ({ lineNumber, reason }: Rejection) =>
    console.log(`Handed back line ${lineNumber}: ${reason}`);
  const config = { url: values.url ?? receiver!.url, database: values.database, onReject };
  const lines = openGeminiSink(config);
  const live = openGeminiSink<Reading>({
    ...config,
    measurement: "process",
    schema: { tags: ["pid"], fields: { rss: "integer", heapUsed: "integer" }, timestamp: "at" },
  });
  console.log(
    receiver
      ? "Writing to an embedded receiver, which is not openGemini. Give --url for a real server."
      : `Writing to database "${config.database}" at ${lines.metrics().nodes[0].node}.`,
  );

  await file.readable.pipeTo(lines);
  await ReadableStream.from(readings(seconds)).pipeTo(live);

  console.log(
    receiver
      ? "The receiver got these lines:"
      : "The server holds these points, by its fullest field:",
  );
  const counts = receiver?.counts ?? await queryCounts(config.url, config.database);
  for (const [name, count] of [...counts].sort()) console.log(`  ${name.padEnd(16)}${count}`);
  console.table({ file: summary(lines.metrics()), live: summary(live.metrics()) });
  await receiver?.stop();
});
