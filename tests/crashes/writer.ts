// Writes the numbers from its checkpoint up to a total, slowly enough to be killed on the way.
// Usage: writer.ts '{ "kind", "store", "folder", "total", "options" }'

import { openGeminiSink } from "../../mod.ts";
import { clickHouseSink } from "../../src/destinations/clickhouse/mod.ts";
import { pinotSink } from "../../src/destinations/pinot/mod.ts";
import { denoKvStore } from "../../src/stores/deno_kv.ts";
import { fileStore } from "../../src/stores/file.ts";

const { kind, store, folder, total, options } = JSON.parse(Deno.args[0]);
const sink = { openGeminiSink, clickHouseSink, pinotSink }[kind]({
  ...options,
  retryDelayMs: 10,
  maxRetryDelayMs: 50,
  maxRetries: 50,
  checkpoint: {
    store: store === "kv" ? denoKvStore(await Deno.openKv(`${folder}/kv`)) : fileStore(folder),
    id: "writer",
    intervalMs: 20,
    position: ({ n }) => n,
  },
});

async function* rows(from) {
  for (let n = from; n < total; n++) {
    if (n % 100 === 0) {
      console.log(".");
      await new Promise((resolve) => setTimeout(resolve, 5));
    }
    yield { n, ts: 1_700_000_000_000 + n };
  }
}

await ReadableStream.from(rows((await sink.restore() ?? -1) + 1)).pipeTo(sink);
