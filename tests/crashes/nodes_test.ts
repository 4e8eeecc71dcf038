import { assert, assertEquals } from "@std/assert";
import { openGeminiSink } from "../../mod.ts";
import { needs } from "../support/gates.ts";
import { eventually, readBack } from "../support/influxql.ts";
import { BINARIES, startOpenGemini } from "../support/processes.ts";
import { lines, range, streamOf } from "../support/rig.ts";

needs(BINARIES.openGemini, "OPENGEMINI_BIN")(
  "openGemini: three nodes hold every record, though one is killed",
  async () => {
    const servers = await Promise.all(range(3).map(() => startOpenGemini()));
    const events = [];
    const sink = openGeminiSink({
      url: servers.map(({ url }) => url),
      database: "ready",
      batchSize: 200,
      retryDelayMs: 100,
      maxRetryDelayMs: 500,
      onEvent: ({ type, node }) => node === servers[1].url && events.push(type),
    });
    const victim = () => sink.metrics().nodes[1];
    let total = 0;
    let done = false;
    async function* load() {
      for (; !done; total += 200) {
        yield await new Promise((resolve) => setTimeout(resolve, 10, lines(200, total)));
      }
    }
    async function harm() {
      await eventually(() => victim().pointsWritten > 2000, "load on the node");
      await servers[1].stop();
      await eventually(() => !victim().up, "the node to be left out");
      const before = victim().pointsWritten;
      await servers[1].start();
      await eventually(() => victim().pointsWritten > before + 2000, "load on the node again");
    }
    try {
      await Promise.all([streamOf(load()).pipeTo(sink), harm().finally(() => done = true)]);
      const held = await eventually(async () => {
        const all = (await Promise.all(servers.map((server) => readBack(server, "ready", "m"))))
          .flat();
        const values = new Set(all.map(({ fields }) => fields.v));
        return values.size >= total && values;
      }, "every record");
      assertEquals(held, new Set(range(total)));
      assert(events.includes("nodeDown") && events.at(-1) === "nodeUp");
    } finally {
      for (const server of servers) await server.stop();
    }
  },
);
