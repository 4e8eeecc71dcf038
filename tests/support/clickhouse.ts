import { clickHouseSink } from "../../src/destinations/clickhouse/mod.ts";
import { assertLedger, streamOf } from "./rig.ts";

/** Runs a statement, and gives its rows as tab-separated text. */
export async function sql({ url }, statement) {
  const response = await fetch(url, { method: "POST", body: statement });
  const text = await response.text();
  if (!response.ok) throw new Error(text);
  return text.split("\n").slice(0, -1);
}

export async function insert({ url }, table, chunks, options = {}) {
  const rejected = [];
  const sink = clickHouseSink({ url, table, onReject: (r) => rejected.push(r), ...options });
  await streamOf(chunks).pipeTo(sink);
  assertLedger(sink);
  return { rejected, metrics: sink.metrics() };
}

let tables = 0;

/** Creates a table with a key `n` and `columns`, and gives its name. */
export async function create(server, columns, settings = "") {
  const name = `t${tables++}`;
  await sql(
    server,
    `CREATE TABLE ${name} (n UInt32, ${columns}) ENGINE = MergeTree ORDER BY n ${settings}`,
  );
  return name;
}
