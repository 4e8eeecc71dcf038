import { assertEquals } from "@std/assert";
import { openGeminiSink } from "../../mod.ts";
import { influxDbSink } from "../../src/destinations/influxdb/mod.ts";
import { contract } from "../support/contract.ts";
import { needs, shared } from "../support/gates.ts";
import { readBack } from "../support/influxql.ts";
import { BINARIES, runScript, startInfluxDb } from "../support/processes.ts";
import { lines, streamOf } from "../support/rig.ts";

const it = needs(BINARIES.influxDb, "influxd");
const getServer = shared(startInfluxDb);

contract("InfluxDB", it, { getServer, kind: "influxDb", makeSink: influxDbSink });

it("InfluxDB: openGeminiSink speaks its protocol too", async () => {
  const server = await getServer();
  await streamOf([lines(6000)]).pipeTo(openGeminiSink({ url: server.url, database: "plain" }));
  assertEquals((await readBack(server, "plain", "m")).length, 6000);
});

it("InfluxDB: the example writes what openGemini cannot hold", async () => {
  const server = await getServer();
  assertEquals(await runScript("examples/influxdb.ts", [server.url]), [0, "Written: 1\n"]);
  assertEquals(await readBack(server, "example", "logbook"), [{
    tags: { station: "north" },
    fields: { counter: 2n ** 63n - 1n, note: "two\nlines" },
    timestamp: -14182940000000000n,
  }]);
});
