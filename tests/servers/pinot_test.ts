import { assertMatch } from "@std/assert";
import { needs } from "../support/gates.ts";
import { pinotContract } from "../support/pinot.ts";
import { runScript } from "../support/processes.ts";

const controller = Deno.env.get("PINOT_CONTROLLER_URL");
const it = needs(controller, "tests/support/pinot_cluster/run.sh");

pinotContract("Pinot", it, { controller, broker: Deno.env.get("PINOT_BROKER_URL") });

it("Pinot: the example runs", async () => {
  assertMatch((await runScript("examples/pinot.ts", [controller]))[1], /is 61.9.*\nWritten: 1/);
});
