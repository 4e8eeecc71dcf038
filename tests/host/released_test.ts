// Release c23b4ca wrote these checkpoints during an outage. Every later release must open them whole.

import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { it } from "@std/testing/bdd";
import { cpSync, readFileSync } from "node:fs";
import { openGeminiSink } from "../../mod.ts";
import { ingestObject, ingestRouter } from "../../src/cloudflare/mod.ts";
import { clickHouseSink } from "../../src/destinations/clickhouse/mod.ts";
import { pinotSink } from "../../src/destinations/pinot/mod.ts";
import { denoKvStore } from "../../src/stores/deno_kv.ts";
import { durableObjectStore } from "../../src/stores/durable_object.ts";
import { fileStore } from "../../src/stores/file.ts";
import { scratch } from "../support/processes.ts";
import { DESTINATIONS, mapStorage, seriesLines } from "../support/released.ts";
import { answer, assertLedger, scripted, text } from "../support/rig.ts";

const FOLDER = "tests/fixtures/release_c23b4ca";
const read = (name) => JSON.parse(readFileSync(`${FOLDER}/${name}.json`, "utf8"));
const decoded = (entries) =>
  entries.map(([key, value]) => [key, Uint8Array.from(atob(value), (c) => c.charCodeAt(0))]);

const STORES = {
  file(task) {
    const folder = scratch();
    cpSync(`${FOLDER}/file`, folder, { recursive: true });
    return task(fileStore(folder));
  },
  durable_object: (task) =>
    task(durableObjectStore(mapStorage(new Map(decoded(read("durable_object")))))),
  ...globalThis.Deno && {
    async deno_kv(task) {
      const kv = await Deno.openKv(":memory:");
      for (const [key, value] of decoded(read("deno_kv"))) await kv.set(key, value);
      await task(denoKvStore(kv)).finally(() => kv.close());
    },
  },
};

/** Drains the checkpoint `id`, and gives the writes that the server got. */
async function drain(makeSink, id, store, success) {
  const { options, records, describe } = DESTINATIONS[id];
  const writes = [];
  const fetch = (url, { body }) => {
    if (!url.includes("?")) return Promise.resolve(describe(url) ?? answer(200));
    writes.push({ url, body: text(body) });
    return Promise.resolve(success());
  };
  const checkpoint = { store, id };
  const sink = makeSink({ ...options, compression: "none", maxInFlight: 1, fetch, checkpoint });
  assertEquals(await sink.restore(), { offset: BigInt(records.at(-1).n), file: "a" });
  await sink.close();
  assertLedger(sink, { written: records.length });
  assertEquals(await store.list(`${id}/`), [`${id}/manifest`]);
  return writes;
}

for (const [kind, withStore] of Object.entries(STORES)) {
  const firstIds = read("first_batch_ids")[kind];

  it(`released checkpoint, ${kind}: lines keep their bytes and their order`, () =>
    withStore(async (store) => {
      const writes = await drain(openGeminiSink, "lines", store, () => answer(204));
      const lines = DESTINATIONS.lines.records
        .map(({ n, s }) => `m,t=é\\\\ n=${n},s="${s}" ${n * 1e6}\n`);
      assertEquals(writes.map(({ body }) => body).join(""), lines.join(""));
    }));

  it(`released checkpoint, ${kind}: ClickHouse rows keep their bytes and their token`, () =>
    withStore(async (store) => {
      const writes = await drain(clickHouseSink, "clickhouse", store, () => answer(200));
      assertEquals(writes.map(({ body }) => body), ["\0\0\x01\0\x01\x01", "\0\x02\x01"]);
      assertStringIncludes(writes[0].url, `insert_deduplication_token=${firstIds.clickhouse}`);
    }));

  it(`released checkpoint, ${kind}: Pinot rows keep their segment's name`, () =>
    withStore(async (store) => {
      const ingested = () => answer(200, "Successfully ingested");
      const writes = await drain(pinotSink, "pinot", store, ingested);
      const rows = writes.flatMap(({ body }) => body.match(/^\{.*\}$/gm));
      assertEquals(rows.map((row) => JSON.parse(row)), DESTINATIONS.pinot.records);
      assertStringIncludes(writes[0].url, `t_1700000000000_1700000000001_east_${firstIds.pinot}`);
    }));
}

it("released Durable Objects drain, and the router gives each the series that it had", async () => {
  const held = {};
  for (const [name, entries] of Object.entries(read("ingest_objects"))) {
    const { fetch, stored } = scripted();
    const Ingest = ingestObject(() => ({ database: "plant", compression: "none", fetch }));
    await new Ingest({ storage: mapStorage(new Map(decoded(entries))) }, {}).alarm();
    assert(stored.length > 0);
    held[name] = stored;
  }
  const routed = {};
  const namespace = {
    idFromName: (name) => name,
    get: (name) => ({
      fetch(_, { body }) {
        routed[name] = text(body).split("\n").filter(Boolean);
        return Promise.resolve(new Response(null, { status: 204 }));
      },
    }),
  };
  const request = new Request("http://h/write", { method: "POST", body: seriesLines.join("\n") });
  await ingestRouter(namespace, { auth: "none" })(request);
  assertEquals(routed, held);
  assertEquals(Object.values(held).flat().sort(), seriesLines.toSorted());
});
