// Runs every test of tests/portable inside workerd.

import { assert, assertEquals } from "@std/assert";
import { afterAll, it } from "@std/testing/bdd";
import { readdirSync, writeFileSync } from "node:fs";
import { runTestIn, startWorker } from "../support/workerd.ts";

const entry = "scripts/toolchain/.build/portable.ts";
writeFileSync(
  entry,
  readdirSync("tests/portable", { recursive: true }).filter((name) => name.endsWith(".ts")).map((
    name,
  ) => `import "../../../tests/portable/${name}";\n`).join(
    "",
  ) +
    'export { worker as default } from "@std/testing/bdd";\n',
);
const { url, stop } = await startWorker(entry, {
  // The package says that it has no side effects, but its tests have.
  bundle: {
    ignoreAnnotations: true,
    alias: { "@std/testing/bdd": "./tests/adapters/bdd_workerd.ts" },
  },
  // For node:assert. The examples run without it.
  compatibilityFlags: ["nodejs_compat"],
});
// Node 20 runs the hook at once if an await comes between it and the tests.
const names = await (await fetch(url, { headers: { connection: "close" } })).json();
afterAll(stop);

it("workerd has the portable tests", () => assert(names.length > 100));

for (const name of names) {
  it(`workerd: ${name}`, async () => {
    assertEquals(await runTestIn(url, name), "");
  });
}
