import { assert, assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { execFileSync } from "node:child_process";
import process from "node:process";
import { shared } from "../support/gates.ts";
import { eventually, readBack } from "../support/influxql.ts";
import { scratch } from "../support/processes.ts";
import { startReceiver } from "../support/receiver.ts";
import { range } from "../support/rig.ts";
import { countRows } from "../support/setups_contract.ts";
import { startExample } from "../support/workerd.ts";

const getReceiver = shared(startReceiver);

async function setUp(name, database, options = {}) {
  const { server, proxy } = await getReceiver();
  const bindings = {
    OPENGEMINI_URL: proxy.url,
    OPENGEMINI_DATABASE: database,
    INGEST_TOKEN: "secret",
  };
  let log = "";
  const handleRuntimeStdio = (...streams) =>
    streams.forEach((s) => s.on("data", (data) => log += data));
  const launch = () => startExample(name, bindings, { handleRuntimeStdio, ...options });
  const t = {
    proxy,
    launch,
    worker: await launch(),
    logged: (text) => eventually(() => log.includes(text), `"${text}" in the log`),
    timesLogged: (text) => log.split(text).length - 1,
    read: (least) => readBack(server, database, "m", least),
    async post(body, token = "secret") {
      const response = await fetch(`${t.worker.url}/write`, {
        method: "POST",
        body,
        headers: { authorization: `Token ${token}` },
      });
      return response.text().then(() => response.status);
    },
  };
  return t;
}

it("the stateless Worker answers when the server has the records", async () => {
  const t = await setUp("stateless", "stateless");
  try {
    const statuses = await Promise.all(range(20).map((i) => t.post(`m v=${i} ${i + 1}\nm v=NaN`)));
    assertEquals([new Set(statuses), await t.post("m v=1", "wrong")], [new Set([204]), 401]);
    assertEquals((await t.read(20)).length, 20);
    await t.logged('Line 2: field "v" is "NaN"');
    t.proxy.down = true;
    assertEquals(await t.post("m v=1 99"), 503);
    t.proxy.down = false;
    assertEquals(await t.post("m v=1 99"), 204);
  } finally {
    await t.worker.stop();
  }
});

it("the recording Worker stores each request through waitUntil", async () => {
  const { server } = await getReceiver();
  const t = await setUp("recorder", "recorder");
  try {
    assertEquals(await Promise.all(range(5).map(() => t.post(""))), range(5).map(() => 200));
    const points = await readBack(server, "recorder", "requests", 5);
    assertEquals(points.map(({ fields }) => fields), range(5).map(() => ({ pathname: "/write" })));
  } finally {
    await t.worker.stop();
  }
});

it("the durable Worker batches across requests, keeps a series in order, and reports bad lines", async () => {
  const t = await setUp("durable", "ordered");
  try {
    assertEquals(
      await t.post(`${range(8).map((k) => `m,k=${k},z=1 v=0 1`).join("\n")}\nbad\nm time=1`),
      204,
    );
    await t.logged('Line 10: a field key is "time"');
    await t.read(8);
    assertEquals(t.timesLogged('a field key is "time"'), 1);
    for (const v of range(5, 1)) {
      assertEquals(await t.post(range(8).map((k) => `m,z=1,k=${k} v=${v} 1`).join("\n")), 204);
    }
    await eventually(
      async () => (await t.read(8)).every(({ fields }) => fields.v === 5),
      "the last writes",
    );
    const before = t.proxy.writes;
    await Promise.all(range(100).map((i) => t.post(`m,k=0,z=1 v=1 ${i + 2}`)));
    assertEquals((await t.read(108)).length, 108);
    assert(t.proxy.writes - before < 50, `${t.proxy.writes - before} writes`);
  } finally {
    await t.worker.stop();
  }
});

it("100,000 acknowledged records outlast an outage and a killed workerd", async () => {
  const t = await setUp("durable", "durable", { durableObjectsPersist: scratch() });
  const body = (request) =>
    range(1000, request * 1000).map((n) => `m,k=${n % 16} v=${n} ${n + 1}`).join("\n");
  /** Sends as Telegraf does: again, until it gets a 204. */
  const send = (from, count) =>
    Promise.all(
      range(4).map(async (lane) => {
        for (let n = from + lane; n < from + count; n += 4) {
          await eventually(async () => await t.post(body(n)) === 204, `request ${n}`);
        }
      }),
    );
  async function killAndRestart() {
    const pid = execFileSync("pgrep", ["-P", `${process.pid}`, "-x", "workerd"], {
      encoding: "utf8",
    });
    process.kill(Number(pid), "SIGKILL");
    await t.worker.stop().catch(() => {});
    t.worker = await t.launch();
  }
  try {
    await send(0, 30);
    t.proxy.down = true;
    await send(30, 30);
    await Promise.all([send(60, 40), t.post(body(0)).then(killAndRestart)]);
    // After this no request comes, so only the alarms can drain the objects.
    await killAndRestart();
    assert(t.proxy.refused > 0);
    t.proxy.down = false;
    // Reading every row in each poll would keep the double too busy to take writes.
    const { server } = await getReceiver();
    await eventually(async () => await countRows(server, "durable", "m") >= 100_000, "all rows");
    assertEquals((await t.read(100_000)).map(({ fields }) => fields.v), range(100_000));
  } finally {
    await t.worker.stop();
  }
});
