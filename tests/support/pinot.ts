// What the Pinot sink must do, on the real thing and on a double with the same quirks.

import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { DeliveryError } from "../../mod.ts";
import { pinotSink } from "../../src/destinations/pinot/mod.ts";
import { eventually } from "./influxql.ts";
import { assertLedger, range, streamOf, text } from "./rig.ts";

const TS = 1_700_000_000_000;

/** Creates a table, and gives functions that write to it and read it. */
export async function pinotTable({ controller, broker, fetch: send = fetch }, name, time = {}) {
  const post = (url, body) =>
    send(url, {
      method: "POST",
      body: JSON.stringify(body),
      headers: { "content-type": "application/json" },
    }).then((r) => r.text());
  const specs = (types) => Object.entries(types).map(([name, dataType]) => ({ name, dataType }));
  await post(`${controller}/schemas`, {
    schemaName: name,
    dimensionFieldSpecs: [
      ...specs({ s: "STRING", b: "BOOLEAN", j: "JSON", y: "BYTES" }),
      { name: "mv", dataType: "INT", singleValueField: false },
    ],
    metricFieldSpecs: specs({ n: "INT", l: "LONG", f: "FLOAT", d: "DOUBLE" }),
    dateTimeFieldSpecs: [{
      name: "ts",
      dataType: "LONG",
      format: "1:MILLISECONDS:EPOCH",
      granularity: "1:SECONDS",
      ...time,
    }],
  });
  const segmentsConfig = { replication: "1", timeColumnName: "ts" };
  await post(`${controller}/tables`, {
    tableName: name,
    tableType: "OFFLINE",
    segmentsConfig,
    tenants: {},
    tableIndexConfig: {},
    metadata: {},
  });
  return {
    async write(chunks, options = {}) {
      const rejected = [];
      const sink = pinotSink({
        url: controller,
        table: name,
        fetch: send,
        onReject: (r) => rejected.push(r),
        ...options,
      });
      await streamOf(chunks).pipeTo(sink);
      assertLedger(sink);
      return rejected;
    },
    /** The rows' `columns`, by `n`, once there are `least`. Long integers are text. */
    read: (columns, least) =>
      eventually(async () => {
        const json = await post(`${broker}/query/sql`, {
          sql: `SELECT ${columns} FROM ${name} ORDER BY n LIMIT 1000000`,
        });
        const { rows } = JSON.parse(json.replace(/(?<=[,[])\d{16,}(?=[,\]])/g, '"$&"')).resultTable;
        return rows.length >= least && rows;
      }, `${least} rows`),
  };
}

export function pinotContract(label, it, cluster) {
  let tables = 0;
  const test = (name, task) =>
    it(`${label}: ${name}`, async () =>
      task(await pinotTable(cluster, `t${tables++}_${Date.now()}`)));
  const send = cluster.fetch ?? fetch;

  test("values come back exactly, with or without gzip", async ({ write, read }) => {
    const row = {
      s: " é😀",
      b: true,
      j: { a: null, e: [], long: "x".repeat(600) },
      y: Uint8Array.of(10, 255),
      mv: [1, 2],
      l: 2n ** 53n + 1n,
      f: 0.5,
      d: 0.1 + 0.2,
    };
    await write([{ ...row, n: 0, ts: TS }]);
    await write([{ ...row, n: 1, ts: TS }], { compression: "none" });
    const stored = [
      " é😀",
      true,
      `{"a":null,"e":[],"long":"${"x".repeat(600)}"}`,
      "0aff",
      [1, 2],
      "9007199254740993",
      0.5,
      0.1 + 0.2,
    ];
    assertEquals(await read(Object.keys(row), 2), [stored, stored]);
  });

  test("a large gzipped segment arrives whole", async ({ write, read }) => {
    const rows = range(3000).map((n) => ({ n, s: `row ${n * 7919 % 10_007}`, ts: TS }));
    let uploads = 0;
    const counting = (url, init) => {
      if (init.body) uploads++;
      return send(url, init);
    };
    await write([rows], { fetch: counting });
    // A refused segment is halved until its parts pass, which would hide a fault of large bodies.
    assertEquals(uploads, 1);
    assertEquals(await read(["s"], rows.length), rows.map(({ s }) => [s]));
  });

  test("what Pinot would change is handed back", async ({ write, read }) => {
    const cases = [
      [{ n: 1.9 }, /last digits/],
      [{ n: 2 ** 31 }, /range of INT/],
      [{ s: "x".repeat(513) }, /maxLength, 512/],
      [{ s: "a\0b" }, /NUL/],
      [{ s: null }, /default/],
      [{ mv: [] }, /default/],
      [{ f: 16777217 }, /would hold/],
      [{ S: "x" }, /Did you mean "s"/],
      [{ ts: undefined }, /time of the upload/],
      [{ ts: TS / 1000 }, /1971/],
    ];
    const rejected = await write([[...cases.map(([row]) => ({ ts: TS, ...row })), {
      n: 7,
      ts: TS,
    }]]);
    cases.forEach(([, reason], i) => assertMatch(rejected[i].reason, reason));
    assertEquals(await read("n", 1), [[7]]);
  });

  test("unchecked, Pinot changes them under a 200", async ({ write, read }) => {
    const body = JSON.stringify({ n: 1.9, s: "x".repeat(513), ts: TS });
    const swap = (url, init) =>
      send(url, init.body ? { ...init, body: text(init.body).replace(/^\{.*\}$/m, body) } : init);
    await write([{ ts: TS }], { fetch: swap, compression: "none" });
    assertEquals(await read("n, s", 1), [[1, "x".repeat(512)]]);
  });

  test("segments have lasting names, so lost answers make no duplicate", async ({ write, read }) => {
    const names = [];
    async function losing(url, init) {
      const response = await send(url, init);
      const name = /segment\.name":"(.*?)"/.exec(decodeURIComponent(url))?.[1];
      if (!name || names.push(name) % 2 === 0) return response;
      await response.text();
      throw new TypeError("connection reset");
    }
    const options = {
      fetch: losing,
      retryDelayMs: 0,
      maxRowsPerSegment: 4,
      segmentNamePostfix: "p",
    };
    const serialize = (n) => JSON.stringify({ n, ts: TS + n });
    await write([range(6)], { ...options, serialize });
    await write([range(2, 6)], {
      ...options,
      serialize,
      eventTime: (n) => n,
      segmentName: (s) => `own-${s.maxTime}`,
    });
    assertEquals(await read("n", 8), range(8).map((n) => [n]));
    assertEquals([names.length, new Set(names).size], [6, 3]);
    assertMatch(names[0], /^t\d+_\d+_1700000000000_1700000000003_p_[0-9a-f]{32}$/);
    assertMatch(names[4], /^own-7_[0-9a-f]{32}$/);
  });

  test("undelivered rows can be piped again, and a missing table says so", async ({ write, read }) => {
    const rows = [{ n: 1, l: 2n ** 60n, j: { a: 1 }, ts: TS }];
    const down = (url, init) => init.body ? Promise.reject(new TypeError("down")) : send(url, init);
    const { undelivered } = await assertRejects(
      () => write(rows, { fetch: down, maxRetries: 0 }),
      DeliveryError,
    );
    await write([undelivered]);
    assertEquals(await read("l, j", 1), [["1152921504606846976", '{"a":1}']]);
    const error = await assertRejects(
      () => write(rows, { table: "absent" }),
      DeliveryError,
      "no OFFLINE table",
    );
    assert(error.undelivered.length === 1);
  });

  it(`${label}: a time in the wrong unit is handed back without an upload, in each format`, async () => {
    const formats = [
      [{ format: "EPOCH|MILLISECONDS" }, TS],
      [{ format: "EPOCH|MINUTES|5" }, Math.floor(TS / 300_000)],
      [{ format: "TIMESTAMP", dataType: "TIMESTAMP" }, TS],
    ];
    for (const [i, [time, ts]] of formats.entries()) {
      const { write, read } = await pinotTable(cluster, `units${Date.now()}_${i}`, time);
      const rejected = await write([[{ n: 1, ts }, { n: 2, ts: TS / 1000 }]]);
      assertEquals(rejected.map(({ reason }) => /Check its unit/.test(reason)), [true]);
      assertEquals(await read("n", 1), [[1]]);
    }
  });
}
