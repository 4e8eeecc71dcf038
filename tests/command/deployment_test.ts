// The files in examples/gateway, each checked by the program that reads it.

import { assertEquals } from "@std/assert";
import { readFileSync } from "node:fs";
import { workspace } from "../support/command.ts";
import { needs } from "../support/gates.ts";
import { withGateway } from "../support/gateway.ts";
import { BINARIES, start } from "../support/processes.ts";

async function run(program, args, options?) {
  const running = start(program, args, options);
  return [await running.exited, running.output];
}

const withPromtool = needs(BINARIES.promtool, "promtool");

withPromtool("each alert fires when it should", async () => {
  const [status, output] = await run(BINARIES.promtool, [
    ...["test", "rules", "tests/command/alerts_test.yml"],
  ]);
  assertEquals(status, 0, output);
});

withPromtool(
  "Prometheus reads the metrics of two databases, and has all that the alerts use",
  async () => {
    await withGateway(workspace("http://127.0.0.1:1"), "--databases a,b", async ({ metrics }) => {
      const text = await metrics();
      const [, output] = await run(BINARIES.promtool, ["check", "metrics"], { input: text });
      assertEquals(output.split("\n").filter((line) => !/^$|no help text$/.test(line)), []);
      const names = readFileSync("examples/gateway/alerts.yml", "utf8").match(
        /opengemini_sink_\w+/g,
      );
      assertEquals(names.filter((name) => !text.includes(`\n${name}{`)), []);
    });
  },
);

needs(BINARIES.systemdAnalyze, "systemd-analyze")("systemd takes the unit", async () => {
  const unit = "examples/gateway/opengemini-sink.service";
  assertEquals(await run(BINARIES.systemdAnalyze, ["verify", unit]), [0, ""]);
});
