import { assert, assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { needs, shared } from "../support/gates.ts";
import { eventually, readBack } from "../support/influxql.ts";
import { BINARIES, freePorts, runScript, start } from "../support/processes.ts";
import { startReceiver } from "../support/receiver.ts";

const getReceiver = shared(startReceiver);

it("the demo writes the sample to its receiver, and its process ends by itself", async () => {
  const [code, output] = await runScript("examples/demo.ts", ["--seconds", "0.2"]);
  assertEquals(code, 0);
  assertMatch(output, /not openGemini[^]*cpu +273[^]*process +2\n[^]*file +│ +1101 │ +1101/);
  assertEquals((await runScript("examples/demo.ts", ["absent.lp"]))[0], 1);
});

it("Deno without --allow-net is told so, at once", async () => {
  const running = start(Deno.execPath(), [
    "run",
    "--allow-read",
    "--no-prompt",
    "examples/demo.ts",
    "--url",
    (await getReceiver()).server.url,
  ]);
  assertEquals(await running.exited, 1);
  assertMatch(running.output, /Run Deno with --allow-net/);
});

for (const runtime of ["deno", "bun"]) {
  const command = runtime === "deno" ? [Deno.execPath(), "run", "-A"] : [BINARIES.bun];
  needs(command[0], "Bun")(`the endpoint example listens on ${runtime}`, async () => {
    const { server } = await getReceiver();
    const [port] = await freePorts(1);
    const args = [
      "examples/endpoint.ts",
      "--port",
      `${port}`,
      "--url",
      server.url,
      "--database",
      runtime,
    ];
    const running = start(command[0], [...command.slice(1), ...args], {
      env: { ...Deno.env.toObject(), INGEST_TOKEN: "secret" },
    });
    try {
      await eventually(() => running.output.includes("Listening"), "the endpoint");
      const { status } = await fetch(`http://127.0.0.1:${port}/write?p=secret`, {
        method: "POST",
        body: "m v=1 1",
      });
      assert(status === 204 && (await readBack(server, runtime, "m", 1)).length === 1);
    } finally {
      await running.kill();
    }
  });
}
