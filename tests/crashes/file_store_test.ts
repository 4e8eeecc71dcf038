import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { fileStore } from "../../src/stores/file.ts";
import { scratch, start } from "../support/processes.ts";
import { range, text } from "../support/rig.ts";

const COUNTER = `
  import { fileStore } from "./src/stores/file.ts";
  const store = fileStore(Deno.args[0]);
  for (let won = 0; won < 100;) {
    const seen = await store.get("n");
    const next = new TextEncoder().encode(Number(new TextDecoder().decode(seen)) + 1);
    if (await store.compareAndSet("n", seen, next)) won++;
  }`;

it("file store: compare-and-set holds across processes", async () => {
  const folder = scratch();
  const rivals = range(4).map(() => start(Deno.execPath(), ["eval", COUNTER, folder]));
  assertEquals(await Promise.all(rivals.map(({ exited }) => exited)), [0, 0, 0, 0]);
  assertEquals(text(await fileStore(folder).get("n")), "400");
});
