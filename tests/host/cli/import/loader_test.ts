import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { Census } from "../../../../src/cli/import/census/census.ts";
import { Loader } from "../../../../src/cli/import/loader.ts";
import { Progress } from "../../../../src/cli/import/progress.ts";
import { answer, bytes, lines } from "../../../support/rig.ts";

it("progress counts the lines that the server has taken, and not those that were read", async () => {
  const progress = new Progress();
  const shares = [];
  function fetch(url) {
    if (url.includes("/write")) shares.push(progress.doneBytes);
    return Promise.resolve(answer(204));
  }
  const options = { database: "db", batchSize: 25, adaptive: false, maxInFlight: 1, fetch };
  const run = { census: new Census(), abort: new AbortController(), totals: { written: 0 } };
  const loader = new Loader(run, { identity: "", optionsFor: () => options, prepare() {} });
  progress.noteRead(1000);
  progress.follow(() => loader.takenShare);
  await loader.write([bytes(`${lines(100).join("\n")}\n`)]);
  assertEquals([...shares, progress.doneBytes], [0, 250, 500, 750, 1000]);
});
