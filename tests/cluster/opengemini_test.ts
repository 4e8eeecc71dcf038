import { assert, assertEquals } from "@std/assert";
import { openGeminiSink } from "../../mod.ts";
import { HAS_CLUSTER, startCluster } from "../support/cluster.ts";
import { contract } from "../support/contract.ts";
import { needs, shared } from "../support/gates.ts";
import { eventually, query } from "../support/influxql.ts";
import { assertLedger, range, streamOf } from "../support/rig.ts";

const it = needs(HAS_CLUSTER, "ts-meta, ts-store and ts-sql beside OPENGEMINI_BIN");
const getServer = shared(() => startCluster("write-available-first"));

// In a cluster, a field key with a CR or a NUL makes every "SELECT *" of its measurement fail.
const readable = (key) => key.replace(/[\r\0]/g, "");

contract("cluster", it, { getServer, kind: "openGemini", makeSink: openGeminiSink, readable });

const [CHUNKS, CHUNK] = [100, 1000];

for (const policy of ["write-available-first", "replication"]) {
  it(`cluster: with ${policy}, nothing is lost when a store and a SQL node are killed`, async () => {
    const cluster = await (policy === "replication" ? startCluster(policy) : getServer());
    async function* load() {
      for (const chunk of range(CHUNKS)) {
        if (chunk === 30) cluster.kill("sql", 1);
        if (chunk === 60) cluster.kill("store", 2);
        yield range(CHUNK, chunk * CHUNK).map((v) => `killed,k=${v % 100} v=${v} ${v + 1}`);
      }
    }
    try {
      const sink = openGeminiSink({
        url: cluster.urls,
        database: "contract",
        batchSize: CHUNK,
        maxBufferedRecords: 5 * CHUNK,
      });
      await streamOf(load()).pipeTo(sink);
      assertLedger(sink, { written: CHUNKS * CHUNK });
      assert(sink.metrics().retries > 0);
      cluster.start("store", 2);
      // Without replication a retried point may be on two stores, so each value is counted once.
      const stored = await eventually(
        async () => {
          const [{ values }] = await query(cluster, "contract", "SELECT v FROM killed");
          const all = values.map(([, v]) => +v.digits);
          return new Set(all).size === CHUNKS * CHUNK && all;
        },
        "every record",
        90_000,
      );
      if (policy === "replication") assertEquals(stored.length, CHUNKS * CHUNK);
    } finally {
      await cluster.stop();
    }
  });
}
