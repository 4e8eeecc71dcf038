// What the sink must do on openGemini's other set-ups. It runs on the real server and on its double.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { openGeminiSink } from "../../mod.ts";
import { eventually, query } from "./influxql.ts";
import { assertLedger, range, streamOf } from "./rig.ts";

/** Pipes `chunks` to `database`, and gives the sink and what it has handed back. */
export async function writeTo({ url, fetch }, database, chunks, options = {}) {
  const rejected = [];
  const onReject = (rejection) => rejected.push(rejection);
  const sink = openGeminiSink({ url, fetch, database, onReject, ...options });
  await streamOf(chunks).pipeTo(sink);
  return { sink, rejected, requests: sink.metrics().requests };
}

/** How many rows a measurement in the column store has, once it shows any. */
function countRows(server, name) {
  return eventually(async () => {
    await server.flush?.();
    const [series] = await query(server, "setups", `SELECT count(v) FROM "${name}"`);
    return +series?.values[0][1].digits;
  }, `rows in ${name}`);
}

export function setupsContract(label, it, getServer) {
  async function prepare(statement) {
    const server = await getServer();
    for (const q of ['CREATE DATABASE "setups"', statement]) await query(server, "setups", q);
    return server;
  }

  it(`${label}: the column store gets each good row once, whatever is refused beside it`, async () => {
    // The server's message gives the column store away for a missing key, but not for a conflict.
    const cases = {
      typed: [999, { columnStore: true }, (i) => `,k=a v=${i}${i === 500 ? "i" : ""}`],
      keyed: [990, {}, (i) => `${i % 100 === 7 ? "" : ",k=a"} v=${i}`],
    };
    for (const [name, [, options, rest]] of Object.entries(cases)) {
      const server = await prepare(
        `CREATE MEASUREMENT "${name}" (k TAG, v FLOAT64 FIELD) WITH ENGINETYPE = COLUMNSTORE PRIMARYKEY k SORTKEY k,time`,
      );
      const rows = range(1000).map((i) => `${name}${rest(i)} ${i + 1}`);
      const t = await writeTo(server, "setups", [rows], options);
      assertLedger(t.sink, { rejected: 1000 });
      assertMatch(t.rejected[0].reason, /"columnStore", the server may have this record/);
    }
    for (const [name, [stored]] of Object.entries(cases)) {
      assertEquals(await countRows(await getServer(), name), stored);
    }
  });

  it(`${label}: 5,000 rows that all lack the shard key settle in at most 60 requests`, async () => {
    const server = await prepare('CREATE MEASUREMENT "sharded" WITH SHARDKEY region');
    const all = range(5000).map((i) => `sharded,host=${"x".repeat(80)} v=1 ${i + 1}`);
    const t = await writeTo(server, "setups", [all, "sharded,region=a v=1 1"]);
    assertLedger(t.sink, { written: 1, rejected: 5000 });
    assert(t.requests <= 60, `${t.requests} requests`);
  });
}
