import { assertEquals, assertRejects } from "@std/assert";
import { DeliveryError, openGeminiSink } from "../../mod.ts";
import { contract } from "../support/contract.ts";
import { needs, shared } from "../support/gates.ts";
import { query, readBack } from "../support/influxql.ts";
import { BINARIES, startOpenGemini } from "../support/processes.ts";
import { lines, streamOf } from "../support/rig.ts";

const it = needs(BINARIES.openGemini, "OPENGEMINI_BIN");
const getServer = shared(startOpenGemini);

contract("openGemini", it, { getServer, kind: "openGemini", makeSink: openGeminiSink });

it("openGemini: a node that refuses writes is retried until it takes them", async () => {
  const server = await getServer();
  for (const mod of ["disablewrite", "readonly&allnodes=y"]) {
    await server.post(`/debug/ctrl?mod=${mod}&switchon=true`);
    const sink = openGeminiSink({
      url: server.url,
      database: "ready",
      retryDelayMs: 50,
      maxRetries: 8,
      onEvent: ({ type }) =>
        type === "retry" && server.post(`/debug/ctrl?mod=${mod}&switchon=false`),
    });
    await streamOf([lines(10)]).pipeTo(sink);
    const { retries, totalPointsWritten } = sink.metrics();
    assertEquals([retries > 0, totalPointsWritten], [true, 10], mod);
  }
});

it("openGemini: credentials work, and wrong ones lock nobody out", async () => {
  const server = await startOpenGemini({ admin: "root:Adm1n-Passw0rd" });
  try {
    const write = (options) =>
      streamOf([lines(100)])
        .pipeTo(openGeminiSink({ url: server.url, database: "ready", batchSize: 10, ...options }));
    const wrong = () => write({ username: "root", password: "n0t-the-Passw0rd" });
    const error = await assertRejects(wrong, DeliveryError, "401");
    assertEquals([error.undelivered.length, error.message.includes("n0t")], [100, false]);
    await write({ username: "root", password: "Adm1n-Passw0rd" });
    await write({ token: "root:Adm1n-Passw0rd" });
    assertEquals((await readBack(server, "ready", "m", 100)).length, 100);

    await query(server, "", "CREATE USER writer WITH PASSWORD 'Wr1ter-Passw0rd'");
    await query(server, "", "GRANT WRITE ON ready TO writer");
    const writer = { username: "writer", password: "Wr1ter-Passw0rd" };
    await write(writer);
    await assertRejects(() => write({ ...writer, database: "absent" }), DeliveryError, "admin");
  } finally {
    await server.stop();
  }
});
