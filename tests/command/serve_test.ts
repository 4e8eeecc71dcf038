// `serve`, `status`, `drain`, and what all commands share.

import { assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { readFileSync } from "node:fs";
import { RUNTIMES, workspace } from "../support/command.ts";
import { shared } from "../support/gates.ts";
import { serving } from "../support/gateway.ts";
import { readBack } from "../support/influxql.ts";
import { startReceiver } from "../support/receiver.ts";
import { lines } from "../support/rig.ts";

const getReceiver = shared(startReceiver);

for (const runtime of RUNTIMES) {
  it(`on ${runtime}, serve holds an outage, status shows it, and drain sends it`, async () => {
    const { server, proxy } = await getReceiver();
    const t = workspace(proxy.url, { token: "s3cret\n" }, runtime);
    const flags = `--database ${runtime} --state state --auth-file token`;
    const { running, url, post } = await serving(t, flags);
    try {
      assertEquals([await post("m v=0 1", "wrong"), await post("m v=0 1")], [401, 204]);
      assertMatch(await (await fetch(`${url}/metrics`)).text(), /points_written_total 1\n/);
      proxy.down = true;
      assertEquals(await post(lines(50, 1).join("\n")), 204);
      const { output } = await t.run("status state");
      assertMatch(output, new RegExp(`endpoint\n.*db=${runtime}\n.*none\n.*50 records, 483 bytes`));
      // Neither of these takes the checkpoint over.
      const printed = (await t.run("drain state --print")).output.split("\n");
      assertEquals(printed.slice(2, -1), lines(50, 1));
      assertEquals(await post(lines(49, 51).join("\n")), 204);
    } finally {
      assertEquals(await running.kill("SIGTERM"), 0);
      proxy.down = false;
    }
    assertMatch(running.output, /Stopped. 1 record written, and 99 held/);
    assertEquals(await t.run("drain state"), {
      status: 0,
      output: "endpoint: 99 records written, and 0 handed back.\n",
    });
    assertEquals((await readBack(server, runtime, "m", 100)).length, 100);
    assertMatch((await t.run("status state")).output, /0 records/);
  });
}

it("serve needs a token, or --no-auth", async () => {
  const { server } = await getReceiver();
  const t = workspace(server.url);
  const refused = await t.run("serve --database open");
  assertEquals([refused.status, /INGEST_TOKEN.*--no-auth/.test(refused.output)], [2, true]);
  for (const [flag, env, status] of [[" --no-auth", {}, 204], ["", { INGEST_TOKEN: "x" }, 401]]) {
    const { running, post } = await serving(t, `--database open${flag}`, env);
    assertEquals([await post("m v=1 1"), await running.kill("SIGTERM")], [status, 0]);
  }
});

it("a flag wins over a variable, and a variable over the properties file", async () => {
  const { server } = await getReceiver();
  const t = workspace(server.url, {
    "opengemini-connector.properties": "opengemini.connector.database=file\n",
    "a.lp": "m v=1",
  });
  const env = { OPENGEMINI_CONNECTOR_DATABASE: "variable" };
  await t.run("import a.lp");
  await t.run("import a.lp", { env });
  await t.run("import a.lp --database=flag", { env });
  for (const db of ["file", "variable", "flag"]) {
    assertEquals((await readBack(server, db, "m", 1)).length, 1);
  }
});

it("help, the version and wrong usage need no server", async () => {
  const t = workspace("http://127.0.0.1:1", { "a.lp": "m v=1" });
  for (const file of ["package.json", "deno.json"]) {
    const { version } = JSON.parse(readFileSync(file, "utf8"));
    assertEquals(await t.run("--version"), { status: 0, output: `${version}\n` });
  }
  for (const name of ["help", "import", "serve", "status", "drain"]) {
    assertMatch((await t.run(`${name} --help`)).output, /Examples?:\n.*opengemini-sink \w+/);
  }
  const wrong = {
    "imprt": /Did you mean "import"/,
    "import a.lp --pasword=s3cret": /Did you mean "--password"/,
    "import a.lp --batch-size many": /--batch-size .*"many"/,
    "import a.lp": /--database/,
    "import - --state state": /only once/,
    "serve --port 9000": /--listen/,
  };
  for (const [line, told] of Object.entries(wrong)) {
    const { status, output } = await t.run(line);
    assertMatch(output, told);
    assertEquals([status, output.includes("s3cret")], [2, false]);
  }
});
