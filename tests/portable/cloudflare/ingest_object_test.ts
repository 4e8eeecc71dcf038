import { assert, assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { ingestObject } from "../../../src/cloudflare/mod.ts";
import { turn } from "../../support/clock.ts";
import { request } from "../../support/endpoint.ts";
import { mapStorage } from "../../support/released.ts";
import { answer, lines, range, scripted } from "../../support/rig.ts";

/** Wakes an object on `storage`, posts `body` if there is one, and lets its alarm drain it. */
async function wake(storage, options, body?) {
  const Ingest = ingestObject(() => ({
    database: "db",
    compression: "none",
    flushIntervalMs: 1,
    ...options,
  }));
  const object = new Ingest({ storage }, {});
  if (body) assertEquals((await object.fetch(request(body))).status, 204);
  await object.alarm();
  await turn();
}

it("an object never sends a refused record again, and keeps it for an onReject", async () => {
  const refuse = ({ body }) => body.includes("1.5") ? answer(400, { error: "partial write" }) : 204;
  const { fetch, requests } = scripted(refuse);
  const map = new Map();
  const manifestBytes = () => map.get("opengemini-sink/ingest/manifest").length;
  await wake(mapStorage(map), { fetch }, "m price=10,qty=1.5 1");
  const before = manifestBytes();
  await wake(mapStorage(map), { fetch }, "m price=20,qty=2i 1");
  for (const i of range(20)) await wake(mapStorage(map), { fetch }, `m qty=1.5 ${i + 2}`);
  assertEquals(requests.filter(({ body }) => body.includes("price")).map(({ lines }) => lines), [
    ["m price=10,qty=1.5 1"],
    ["m price=20,qty=2i 1"],
  ]);
  assert(manifestBytes() <= before + 4);
  const heard = [];
  await wake(mapStorage(map), { fetch, onReject: ({ line }) => heard.push(line) });
  assertEquals([heard.length, heard.includes("m price=10,qty=1.5 1"), map.size, requests.length], [
    21,
    true,
    1,
    22,
  ]);
});

it("a request costs an object five billed row writes, also when it has to wake", async () => {
  const { fetch, stored } = scripted();
  const map = new Map();
  await wake(mapStorage(map), { fetch }, "m v=0 1");
  for (const line of lines(3, 1)) {
    const storage = mapStorage(map);
    await wake(storage, { fetch }, line);
    assertEquals(storage.writes, 5);
  }
  assertEquals(stored, lines(4));
});
