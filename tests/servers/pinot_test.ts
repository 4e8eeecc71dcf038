import { assertEquals, assertMatch } from "@std/assert";
import { needs } from "../support/gates.ts";
import { pinotContract, pinotTable } from "../support/pinot.ts";
import { runScript } from "../support/processes.ts";

const controller = Deno.env.get("PINOT_CONTROLLER_URL");
const it = needs(controller, "tests/support/pinot_cluster/run.sh");

const cluster = { controller, broker: Deno.env.get("PINOT_BROKER_URL") };

pinotContract("Pinot", it, cluster);

it("Pinot: a row that it cannot read is handed back, even with the words of another error", async () => {
  const time = { dataType: "STRING", format: "1:DAYS:SIMPLE_DATE_FORMAT:yyyy-MM-dd" };
  const { write, read } = await pinotTable(cluster, `worded${Date.now()}`, time);
  const rows = ["2024-01-01", "Table: t not found", "Successfully ingested"]
    .map((ts, n) => ({ n, ts }));
  const rejected = await write([rows]);
  assertEquals(rejected.map(({ line }) => JSON.parse(line)), rows.slice(1));
  assertEquals(await read("n", 1), [[0]]);
});

it("Pinot: the example runs", async () => {
  assertMatch((await runScript("examples/pinot.ts", [controller]))[1], /is 61.9.*\nWritten: 1/);
});
