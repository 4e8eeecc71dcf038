import { assertEquals, assertThrows } from "@std/assert";
import { it } from "@std/testing/bdd";
import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { memoryStore } from "../../mod.ts";
import { denoKvStore } from "../../src/stores/deno_kv.ts";
import { fileStore } from "../../src/stores/file.ts";
import { scratch } from "../support/processes.ts";
import { bytes } from "../support/rig.ts";
import { STORE_CASES } from "../support/store_suite.ts";

for (const [name, check] of Object.entries(STORE_CASES)) {
  it(`memory store: ${name}`, () => {
    const store = memoryStore();
    return check(() => store);
  });

  it(`file store: ${name}`, () => {
    const folder = `${scratch()}/not/yet`;
    return check(() => fileStore(folder));
  });

  if (!globalThis.Deno) continue;
  it(`Deno KV store: ${name}`, async () => {
    const kv = await Deno.openKv(`${scratch()}/kv`);
    await check(() => denoKvStore(kv)).finally(() => kv.close());
  });
}

it("file store: what a killed process left needs no person", async () => {
  const folder = scratch();
  mkdirSync(`${folder}/km.value.lock`);
  writeFileSync(`${folder}/km.value.lock/dead`, "never committed");
  writeFileSync(`${folder}/${crypto.randomUUID()}.tmp`, "half");
  writeFileSync(`${folder}/notes.tmp`, "not the store's");
  const store = fileStore(folder);
  assertEquals(await store.compareAndSet("m", undefined, bytes("1")), true);
  assertEquals(readdirSync(folder).sort(), ["km.value", "notes.tmp"]);
});

it("stores say what they need", () => {
  assertThrows(() => fileStore(undefined), TypeError, "folder");
  assertThrows(() => denoKvStore(Promise.resolve()), TypeError, "await Deno.openKv()");
});
