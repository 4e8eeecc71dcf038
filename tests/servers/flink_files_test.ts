import { assertEquals } from "@std/assert";
import { openGeminiSink } from "../../mod.ts";
import { fromProperties } from "../../src/config/mod.ts";
import { tableSink } from "../../src/table/mod.ts";
import { needs, shared } from "../support/gates.ts";
import { query, readBack } from "../support/influxql.ts";
import { BINARIES, runScript, startOpenGemini } from "../support/processes.ts";
import { streamOf } from "../support/rig.ts";

const it = needs(BINARIES.openGemini, "OPENGEMINI_BIN");
const getServer = shared(startOpenGemini);

it("openGemini: a Flink table's rows arrive with their types", async () => {
  const server = await getServer();
  const sink = tableSink(await Deno.readFile("examples/pumps.sql"), { url: server.url });
  await streamOf([{ pump_id: "p1", hall: "north", flow: "20", starts: 3, ts: 1700000000000n }])
    .pipeTo(sink);
  assertEquals(await readBack(server, "plant", "pumps", 1), [{
    tags: { hall: "north", pump_id: "p1" },
    fields: { flow: 20, starts: 3n },
    timestamp: 1700000000000000000n,
  }]);
  const [{ values }] = await query(server, "plant", "SHOW FIELD KEYS FROM pumps");
  assertEquals(values, [["flow", "float"], ["starts", "integer"]]);
});

it("openGemini: a Flink properties file configures a sink", async () => {
  const server = await getServer();
  const file = [
    "host=127.0.0.1",
    `port=${new URL(server.url).port}`,
    "database=props",
    "measurement=m",
    "batch.size=1",
  ]
    .map((line) => `opengemini.connector.${line}`).join("\n");
  const sink = openGeminiSink({ ...fromProperties(file), schema: {} });
  await streamOf([{ v: 1n }, { v: 2n }]).pipeTo(sink);
  assertEquals((await readBack(server, "props", "m", 2)).map(({ fields }) => fields.v), [1n, 2n]);
  assertEquals(sink.metrics().flushes.size, 2);
});

it("openGemini: the demo counts what the server holds", async () => {
  const [code, output] = await runScript("examples/demo.ts", [
    "--url",
    (await getServer()).url,
    "--seconds",
    "0.2",
  ]);
  assertEquals([code, /cpu +273\n/.test(output)], [0, true], output);
});
