import { assert, assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { writeFileSync } from "node:fs";
import { savedForms } from "../support/files.ts";
import { needs, shared } from "../support/gates.ts";
import { eventually, readBack } from "../support/influxql.ts";
import {
  BINARIES,
  freePorts,
  runScript,
  scratch,
  start,
  startScript,
} from "../support/processes.ts";
import { startReceiver } from "../support/receiver.ts";
import { lines } from "../support/rig.ts";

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

it("the import carries on after Ctrl-C and after kill -9", async () => {
  const { server, proxy } = await getReceiver();
  const folder = scratch();
  writeFileSync(`${folder}/a.lp`, lines(30_000).join("\n"));
  const args = [`${folder}/a.lp`, "--database", "import", "--url", proxy.url, "--state", folder];
  proxy.down = true;
  for (const signal of ["SIGKILL", "SIGINT"]) {
    const running = startScript("examples/import_file.ts", args);
    await eventually(() => running.output.includes("answered 503"), "the outage");
    await running.kill(signal);
    if (signal === "SIGINT") {
      assertMatch(running.output, /Run it again to go on.*held for the next start/);
    }
  }
  proxy.down = false;
  assertMatch(
    (await runScript("examples/import_file.ts", args))[1],
    /Carrying on at byte [1-9][^]*Done/,
  );
  assertEquals((await readBack(server, "import", "m", 30_000)).length, 30_000);
});

it("the CSV loader copes with files as people save them", async () => {
  const { server } = await getReceiver();
  const load = (file, ...more) => {
    const path = `${scratch()}/a.csv`;
    writeFileSync(path, file);
    return runScript("examples/load_csv.ts", [
      "examples/pumps.sql",
      path,
      "--url",
      server.url,
      ...more,
    ]);
  };
  const { sound, latin1 } = savedForms(
    'Pumps "2025\n\nPump ID;HALL;Flow;starts;ts\np1;Süd;12,5;3;1\np2;Süd;1,234;;2\np3;x;1\nTotal;;14;3;\n',
  );
  for (const file of [sound[1], sound[3], sound[4]]) {
    assertMatch(
      (await load(file))[1],
      /^Written: 1. Handed back: 3.\n.*"1,234" may have decimals or thousands.*\n.*3 cells.*\n.*no time/,
    );
  }
  assertMatch((await load(latin1[0]))[1], /Written: 0[^]*Line 4: column "hall".*Latin-1/);
  assertMatch((await load(latin1[0], "--encoding", "latin1", "--decimal", ","))[1], /Written: 2/);
  assertEquals(
    (await readBack(server, "plant", "pumps", 2)).map(({ tags, fields }) => [tags.hall, fields]),
    [
      ["Süd", { flow: 12.5, starts: 3n }],
      ["Süd", { flow: 1.234 }],
    ],
  );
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
