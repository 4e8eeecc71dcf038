// Runs the samples of the README and of the first guide as they stand, but for the server's address.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import process from "node:process";
import { shared } from "../support/gates.ts";
import { eventually, readBack } from "../support/influxql.ts";
import { scratch, start } from "../support/processes.ts";
import { startReceiver } from "../support/receiver.ts";

const getReceiver = shared(startReceiver);
const GUIDE = "docs/getting-started.md";

function blocksOf(page, language) {
  const pattern = new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, "gms");
  return [...readFileSync(page, "utf8").matchAll(pattern)].map(([, code]) => code);
}

/** Starts the sample of `page` that has `words`, in a folder that has `files`. */
async function startSample(page, words, files = {}) {
  const { proxy } = await getReceiver();
  const sample = blocksOf(page, "[jt]s").find((code) => code.includes(words));
  assert(sample.includes("http://localhost:8086"));
  const cwd = scratch();
  const all = { ...files, "main.ts": sample.replace("http://localhost:8086", proxy.url) };
  for (const [name, text] of Object.entries(all)) writeFileSync(`${cwd}/${name}`, text);
  const args = ["run", "-A", "--quiet", "--config", resolve("deno.json"), "main.ts"];
  return start(process.execPath, args, { cwd, env: { ...process.env, NO_COLOR: "1" } });
}

async function outputOf(page, words, files?) {
  const running = await startSample(page, words, files);
  assertEquals(await running.exited, 0, running.output);
  return running.output;
}

it("the README's first sample writes a file, and names its bad line", async () => {
  const { server } = await getReceiver();
  const files = { "metrics.lp": "readme v=1 1\nreadme v=NaN 2\n" };
  assertMatch(await outputOf("README.md", "openAsBlob", files), /^Line 2: field "v"/);
  assertEquals((await readBack(server, "plant", "readme", 1)).length, 1);
});

it("the README's service writes its record", async () => {
  const { server } = await getReceiver();
  await outputOf("README.md", "sink.add");
  assertEquals((await readBack(server, "web", "requests", 1)).length, 1);
});

it("the first guide's programs print what it shows", async () => {
  const { server } = await getReceiver();
  const shown = blocksOf(GUIDE, "console").join();
  for (const words of ["timestamp", "onReject"]) {
    const output = await outputOf(GUIDE, words);
    assert(output !== "" && shown.includes(output), output);
  }
  assertEquals((await readBack(server, "plant", "climate", 4)).length, 4);
});

it("the first guide's last program holds records through an outage", async () => {
  const { server, proxy } = await getReceiver();
  proxy.down = true;
  const running = await startSample(GUIDE, "fileStore");
  try {
    await eventually(() => /0 written, [1-9] held/.test(running.output), "a held record");
    proxy.down = false;
    const points = await readBack(server, "plant", "ticks", 2);
    assertEquals(points.slice(0, 2).map(({ fields }) => fields.n), [1, 2]);
  } finally {
    proxy.down = false;
    await running.kill();
  }
});
