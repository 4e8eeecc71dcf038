import { assertEquals } from "@std/assert";
import { afterAll, it } from "@std/testing/bdd";
import { STORE_CASES } from "../support/store_suite.ts";
import { runTestIn, startWorker } from "../support/workerd.ts";

const { url, stop } = await startWorker("tests/workers/store_worker.ts", {
  compatibilityFlags: ["nodejs_compat"],
  durableObjects: { KV: "OnKv", SQLite: { className: "OnSqlite", useSQLite: true } },
});
afterAll(stop);

for (const backend of ["KV", "SQLite"]) {
  for (const name of Object.keys(STORE_CASES)) {
    it(`Durable Object store on ${backend}: ${name}`, async () => {
      assertEquals(await runTestIn(`${url}/${backend}`, name), "");
    });
  }
}
