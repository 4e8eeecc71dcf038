import { assert, assertEquals } from "@std/assert";
import { create, sql } from "../support/clickhouse.ts";
import { seeded } from "../support/clock.ts";
import { needs } from "../support/gates.ts";
import { gate } from "../support/http.ts";
import { eventually, readBack } from "../support/influxql.ts";
import { pinotTable } from "../support/pinot.ts";
import {
  BINARIES,
  runScript,
  scratch,
  startChdb,
  startOpenGemini,
  startScript,
} from "../support/processes.ts";
import { range } from "../support/rig.ts";

/** Kills a writer `kills` times, amid outages and lost answers, and then lets it finish. */
async function survive(target, kills, { options, ...job }) {
  const random = seeded(kills);
  const proxy = await gate(target, () => random() < 0.15);
  const args = [
    JSON.stringify({ ...job, folder: scratch(), options: { ...options, url: proxy.url } }),
  ];
  try {
    for (const kill of range(kills)) {
      proxy.down = false;
      const writer = startScript("tests/crashes/writer.ts", args);
      // Each dot is a hundred rows, so the writer is killed with work left to do.
      await eventually(() => writer.output.length > 2, "the writer to start");
      proxy.down = kill % 3 === 1;
      const dots = 4 + random() * 20;
      await eventually(
        () => writer.output.length > dots * 2,
        `the writer to go on: ${writer.output}`,
      );
      assertEquals(await writer.kill(), null, writer.output);
    }
    proxy.down = false;
    const [code, output] = await runScript("tests/crashes/writer.ts", args);
    assertEquals(code, 0, output);
    assert(proxy.refused > 0 && proxy.lost > 0);
  } finally {
    proxy.stop();
  }
}

for (const store of ["file", "kv"]) {
  needs(BINARIES.openGemini, "OPENGEMINI_BIN")(
    `openGemini: 50 SIGKILLs on the ${store} store lose nothing`,
    async () => {
      const server = await startOpenGemini();
      const options = {
        database: "ready",
        measurement: "m",
        schema: { timestamp: "ts" },
        batchSize: 150,
      };
      try {
        await survive(server.url, 50, { kind: "openGeminiSink", store, total: 150_000, options });
        assertEquals(
          (await readBack(server, "ready", "m", 150_000)).map(({ fields }) => fields.n),
          range(150_000),
        );
      } finally {
        await server.stop();
      }
    },
  );
}

needs(BINARIES.chdb, "npm install in tests/support/chdb")(
  "chdb: after 20 SIGKILLs every row is there once",
  async () => {
    const server = await startChdb();
    try {
      const table = await create(
        server,
        "ts DateTime64(3)",
        "SETTINGS non_replicated_deduplication_window = 1000",
      );
      await survive(server.url, 20, {
        kind: "clickHouseSink",
        total: 60_000,
        options: { table, batchSize: 300 },
      });
      assertEquals(await sql(server, `SELECT count(), uniqExact(n), max(n) FROM ${table}`), [
        "60000\t60000\t59999",
      ]);
    } finally {
      await server.stop();
    }
  },
);

const controller = Deno.env.get("PINOT_CONTROLLER_URL");
needs(controller, "tests/support/pinot_cluster/run.sh")(
  "Pinot: after 20 SIGKILLs every row is there once",
  async () => {
    const table = `kills${Date.now()}`;
    const { read } = await pinotTable(
      { controller, broker: Deno.env.get("PINOT_BROKER_URL") },
      table,
    );
    await survive(controller, 20, {
      kind: "pinotSink",
      total: 60_000,
      options: { table, maxRowsPerSegment: 700 },
    });
    assertEquals((await read("n", 60_000)).flat(), range(60_000));
  },
);
