// Each release wrote these checkpoints during an outage. Every later release must open them whole.

import { assert, assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { it } from "@std/testing/bdd";
import { cpSync, readFileSync } from "node:fs";
import { openGeminiSink } from "../../mod.ts";
import { COMMANDS } from "../../src/cli/main.ts";
import { ingestObject, ingestRouter } from "../../src/cloudflare/mod.ts";
import { KEYS } from "../../src/config/keys.ts";
import { clickHouseSink } from "../../src/destinations/clickhouse/mod.ts";
import { pinotSink } from "../../src/destinations/pinot/mod.ts";
import { denoKvStore } from "../../src/stores/deno_kv.ts";
import { durableObjectStore } from "../../src/stores/durable_object.ts";
import { fileStore } from "../../src/stores/file.ts";
import { scratch } from "../support/processes.ts";
import { DESTINATIONS, mapStorage, REFUSAL, seriesLines } from "../support/released.ts";
import { answer, assertLedger, scripted, text } from "../support/rig.ts";

const RELEASES = ["c23b4ca", "cba60ea"];
const folderOf = (release) => `tests/fixtures/release_${release}`;
const read = (release, name) =>
  JSON.parse(readFileSync(`${folderOf(release)}/${name}.json`, "utf8"));
const decoded = (entries) =>
  entries.map(([key, value]) => [key, Uint8Array.from(atob(value), (c) => c.charCodeAt(0))]);

const STORES = {
  file(release, task) {
    const folder = scratch();
    cpSync(`${folderOf(release)}/file`, folder, { recursive: true });
    return task(fileStore(folder));
  },
  durable_object: (release, task) =>
    task(durableObjectStore(mapStorage(new Map(decoded(read(release, "durable_object")))))),
  ...globalThis.Deno && {
    async deno_kv(release, task) {
      const kv = await Deno.openKv(":memory:");
      for (const [key, value] of decoded(read(release, "deno_kv"))) await kv.set(key, value);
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

function testCheckpoints(release, kind) {
  const withStore = (task) => STORES[kind](release, task);
  const firstIds = read(release, "first_batch_ids")[kind];

  it(`checkpoint of ${release}, ${kind}: lines keep their bytes and their order`, () =>
    withStore(async (store) => {
      const writes = await drain(openGeminiSink, "lines", store, () => answer(204));
      const lines = DESTINATIONS.lines.records
        .map(({ n, s }) => `m,t=é\\\\ n=${n},s="${s}" ${n * 1e6}\n`);
      assertEquals(writes.map(({ body }) => body).join(""), lines.join(""));
    }));

  it(`checkpoint of ${release}, ${kind}: ClickHouse rows keep their bytes and their token`, () =>
    withStore(async (store) => {
      const writes = await drain(clickHouseSink, "clickhouse", store, () => answer(200));
      assertEquals(writes.map(({ body }) => body), ["\0\0\x01\0\x01\x01", "\0\x02\x01"]);
      assertStringIncludes(writes[0].url, `insert_deduplication_token=${firstIds.clickhouse}`);
    }));

  it(`checkpoint of ${release}, ${kind}: Pinot rows keep their segment's name`, () =>
    withStore(async (store) => {
      const ingested = () => answer(200, { status: "Successfully ingested" });
      const writes = await drain(pinotSink, "pinot", store, ingested);
      const rows = writes.flatMap(({ body }) => body.match(/^\{.*\}$/gm));
      assertEquals(rows.map((row) => JSON.parse(row)), DESTINATIONS.pinot.records);
      assertStringIncludes(writes[0].url, `t_1700000000000_1700000000001_east_${firstIds.pinot}`);
    }));
}

async function testObjects(release) {
  const held = {};
  for (const [name, entries] of Object.entries(read(release, "ingest_objects"))) {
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
}

for (const release of RELEASES) {
  for (const kind of Object.keys(STORES)) testCheckpoints(release, kind);
  it(`Durable Objects of ${release} drain, and the router gives each the series that it had`, () =>
    testObjects(release));
}

for (const [kind, withStore] of Object.entries(STORES)) {
  it(`checkpoint of cba60ea, ${kind}: refused records are handed back, and never sent`, () =>
    withStore("cba60ea", async (store) => {
      const { lines, reason } = REFUSAL;
      const server = scripted();
      const rejected = [];
      const sink = server.open({
        database: "plant",
        checkpoint: { store, id: "refused" },
        onReject: (rejection) => rejected.push(rejection),
      });
      await server.clock.run(sink.close());
      assertEquals(rejected.map(({ line }) => line), [lines[1], lines[3]]);
      assertEquals(rejected.map((rejection) => rejection.reason), [reason, reason]);
      assertEquals(server.stored, lines.slice(4));
      assertLedger(sink, { written: 2, rejected: 2 });
      assertEquals(await store.list("refused/"), ["refused/manifest"]);
    }));
}

it("every configuration key of cba60ea has the names and the kind that it had", () => {
  for (const released of read("cba60ea", "keys")) {
    const { option, kind, property, variable, ddl } = KEYS.find((key) =>
      key.option === released.option
    );
    assertEquals({ option, kind, property, variable, ddl }, released);
  }
});

it("every command of cba60ea takes the flags that it took, with a value or without", async () => {
  const { commands, everyCommand } = read("cba60ea", "flags");
  for (const [command, own] of Object.entries(commands)) {
    for (const [flag, kind] of Object.entries({ ...own, ...everyCommand })) {
      // The flag after it stops the command before it does anything.
      const run = () => COMMANDS.get(command)([`--${flag}`, "--stop"]);
      const expected = kind === "value" ? `--${flag} needs a value` : 'Unknown flag "--stop"';
      await assertRejects(run, Error, expected);
    }
  }
});
