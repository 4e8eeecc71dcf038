import { assertEquals, assertRejects } from "@std/assert";
import { it } from "@std/testing/bdd";
import { writeFileSync } from "node:fs";
import process from "node:process";
import { loadConfig } from "../../../src/config/mod.ts";
import { scratch } from "../../support/processes.ts";

const P = "opengemini.connector.";

it("arguments win over variables, and those over the file; host and port combine", async () => {
  const path = `${scratch()}/a.properties`;
  writeFileSync(
    path,
    ["host=db1", "port=1", "database=file", "batch.size=1", "max.retries=1"].map((pair) => P + pair)
      .join("\n"),
  );
  const env = { OPENGEMINI_CONNECTOR_DATABASE: "env", OPENGEMINI_CONNECTOR_BATCH_SIZE: "2" };
  const args = [`--${P}port=3`, `--${P}batch.size=3`];
  assertEquals(await loadConfig({ path, env, args }), {
    url: "http://db1:3",
    database: "env",
    batchSize: 3,
    maxRetries: 1,
  });
  assertEquals((await loadConfig({ path, args: [`--${P}url=https://x`] })).url, "https://x");
  assertEquals((await loadConfig({ path, args: [`--${P}host=b:9`] })).url, "http://b:9");
  await assertRejects(() => loadConfig({ path: `${path}x` }), Error, "Cannot read");
});

it("the file in the working folder is read if it is there", async () => {
  const home = process.cwd();
  process.chdir(scratch());
  try {
    assertEquals(await loadConfig(), {});
    writeFileSync("opengemini-connector.properties", `\n${P}prot=1`);
    await assertRejects(loadConfig, SyntaxError, "opengemini-connector.properties, line 2");
  } finally {
    process.chdir(home);
  }
});
