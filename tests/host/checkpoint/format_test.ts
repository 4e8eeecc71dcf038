// The fixture was written in format version 1. Every later release must open it whole.

import { assertEquals, assertStringIncludes } from "@std/assert";
import { it } from "@std/testing/bdd";
import { cpSync } from "node:fs";
import { openGeminiSink } from "../../../mod.ts";
import { clickHouseSink } from "../../../src/destinations/clickhouse/mod.ts";
import { fileStore } from "../../../src/stores/file.ts";
import { scratch } from "../../support/processes.ts";
import { answer, range, scripted } from "../../support/rig.ts";

function fixture(id) {
  const folder = scratch();
  cpSync("tests/fixtures/checkpoint_v1", folder, { recursive: true });
  return { store: fileStore(folder), id };
}

it("format version 1: a position and held lines open", async () => {
  const { fetch, stored } = scripted();
  const sink = openGeminiSink({
    database: "plant",
    compression: "none",
    fetch,
    checkpoint: fixture("lines"),
  });
  assertEquals(await sink.restore(), { offset: 29n, file: "a" });
  await sink.close();
  assertEquals(stored, range(30).map((n) => `m,t=é v=${n} ${n + 1}`));
});

it("format version 1: held rows keep their bytes and their token", async () => {
  const column = { name: "n", type: "UInt16", default_kind: "", version: "26.7.1", zone: "UTC" };
  const { fetch, requests } = scripted(({ url }) =>
    answer(200, url.includes("INSERT") ? "" : column)
  );
  await clickHouseSink({ table: "t", compression: "none", fetch, checkpoint: fixture("rows") })
    .close();
  assertEquals(requests.at(-1).body, "\0\x01\0\0\x02\x01");
  assertStringIncludes(
    requests.at(-1).url,
    "insert_deduplication_token=7ce2b7903a904c418f4b10e3891558f6",
  );
});
