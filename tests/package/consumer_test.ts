// Installs the package from its git URL, outside the checkout, and writes records with it.

import { assert } from "@std/assert";
import { it } from "@std/testing/bdd";
import { readdirSync, readFileSync } from "node:fs";
import { buildContract, tool } from "../support/consumer.ts";
import { checkTypes, gitUrl, install, once } from "../support/install.ts";

const installed = once(async () => install("npm", "install", "--no-audit", await gitUrl()));

buildContract("a git URL", it, installed);

it("the manual's samples compile under tsc with its default libraries", async () => {
  const names = readdirSync("docs").filter((name) => name.endsWith(".md"));
  const pages = ["README.md", ...names.map((name) => `docs/${name}`)];
  const samples = pages.flatMap((page) =>
    [...readFileSync(page, "utf8").matchAll(/^```ts\n(.*?)^```/gms)]
      .map(([, code], i) => [`${page.replace(/\W/g, "_")}_${i}.mts`, code])
  );
  assert(samples.length > 15);
  const options = { types: [tool("@types/node")] };
  await checkTypes(await installed(), Object.fromEntries(samples), options);
});
