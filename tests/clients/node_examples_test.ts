// The examples and the recipes that are for Node.

import { InfluxDB, Point } from "@influxdata/influxdb-client";
import { assertEquals, assertMatch, assertRejects } from "@std/assert";
import { it } from "@std/testing/bdd";
import process from "node:process";
import { Readable } from "node:stream";
import { DeliveryError } from "../../mod.ts";
import { bundle } from "../../scripts/tools.mjs";
import { shared } from "../support/gates.ts";
import { serve } from "../support/http.ts";
import { eventually, readBack } from "../support/influxql.ts";
import { freePorts, start } from "../support/processes.ts";
import { startReceiver } from "../support/receiver.ts";
import { lines, range, rig } from "../support/rig.ts";

const getReceiver = shared(startReceiver);

async function launch(path, args, env) {
  const running = start("node", [...await bundle([path]), ...args], {
    env: { ...process.env, ...env },
  });
  await eventually(() => running.output.includes("Listening"), path);
  return running;
}

it("the service stores every request through an outage, and delivers the rest on SIGTERM", async () => {
  const [{ server, proxy }, [port]] = await Promise.all([getReceiver(), freePorts(1)]);
  const service = await launch("examples/service.ts", [], {
    OPENGEMINI_URL: proxy.url,
    PORT: `${port}`,
  });
  const hit = (count) =>
    Promise.all(range(count).map(async () => (await fetch(`http://127.0.0.1:${port}`)).text()));
  proxy.down = true;
  await hit(50);
  await eventually(() => proxy.refused > 0, "the outage");
  proxy.down = false;
  await hit(50);
  assertEquals(await service.kill("SIGTERM"), 0);
  // It reports the outage, and no undelivered record.
  assertMatch(service.output, /^Listening\n(\S+ answered 503\. [^.]+\n)+$/);
  assertEquals((await readBack(server, "web", "requests", 100)).length, 100);
});

it("the endpoint example listens on Node", async () => {
  const [{ server }, [port]] = await Promise.all([getReceiver(), freePorts(1)]);
  const args = ["--port", `${port}`, "--url", server.url, "--database", "node"];
  const endpoint = await launch("examples/endpoint.ts", args, { INGEST_TOKEN: "secret" });
  try {
    const { status } = await fetch(`http://127.0.0.1:${port}/write?p=secret`, {
      method: "POST",
      body: "m v=1 1",
    });
    assertEquals([status, (await readBack(server, "node", "m", 1)).length], [204, 1]);
  } finally {
    await endpoint.kill();
  }
});

it("the migrated example stores what InfluxData's client stores", async () => {
  const { server } = await getReceiver();
  const env = { ...process.env, OPENGEMINI_URL: server.url };
  assertEquals(await start("node", await bundle(["examples/migrated.ts"]), { env }).exited, 0);
  const ours = await readBack(server, "plant", "pumps", 2);
  // The client speaks the 2.x route only, so its lines are passed on to the 1.x route.
  const bridge = await serve(async (request) => {
    const body = (await request.text()).replaceAll("pumps,", "theirs,");
    return fetch(`${server.url}/write?db=plant&precision=ms`, { method: "POST", body });
  });
  const api = new InfluxDB({ url: bridge.url }).getWriteApi("org", "plant", "ms");
  api.useDefaultTags({ site: "north" });
  api.writePoint(
    new Point("pumps").tag("pump", "p1").floatField("flow", 12.5).intField("starts", 3)
      .timestamp(1700000000000),
  );
  api.writeRecord("pumps,pump=p2 flow=7.25 1700000001000");
  await api.close().finally(bridge.stop);
  assertEquals(ours, await readBack(server, "plant", "theirs", 2));
});

it("a Node stream that fails keeps the promise through Readable.toWeb", async () => {
  const cause = new Error("source");
  const pipe = (t) => {
    async function* source() {
      yield* lines(1000);
      await t.clock.sleep(10);
      throw cause;
    }
    return t.clock.run(Readable.toWeb(Readable.from(source())).pipeTo(t.sink));
  };
  const up = rig();
  assertEquals([await assertRejects(() => pipe(up)), up.stored], [cause, lines(1000)]);
  const error = await assertRejects(() => pipe(rig({}, () => 503)), DeliveryError);
  assertEquals([error.cause, error.undelivered], [cause, lines(1000)]);
});
