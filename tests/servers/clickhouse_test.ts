import { assertEquals, assertMatch, assertRejects } from "@std/assert";
import { DeliveryError } from "../../mod.ts";
import { create, insert, sql } from "../support/clickhouse.ts";
import { clickHouseContract } from "../support/clickhouse_contract.ts";
import { needs, shared } from "../support/gates.ts";
import { BINARIES, runScript, startClickHouse } from "../support/processes.ts";

const it = needs(BINARIES.clickHouse, "clickhouse-server");
const get = shared(startClickHouse);

clickHouseContract("ClickHouse", it, { get });

it("ClickHouse: a password works, and a wrong one is not retried", async () => {
  const server = await get();
  const table = await create(server, "v Int8");
  await insert(server, table, [{ n: 1 }], { username: "writer", password: "s3cret" });
  const wrong = () => insert(server, table, [{ n: 2 }], { username: "writer", password: "x1y2z3" });
  await assertRejects(wrong, DeliveryError, "credentials");
  assertEquals(await sql(server, `SELECT n FROM ${table}`), ["1"]);
});

it("ClickHouse: the example runs", async () => {
  const server = await get();
  assertMatch((await runScript("examples/clickhouse.ts", [server.url]))[1], /is 300.*\nWritten: 2/);
  assertEquals(await sql(server, "SELECT humidity FROM climate ORDER BY room"), ["41", "50"]);
});

it("ClickHouse: a user who may only read is not retried", async () => {
  const server = await get();
  const table = await create(server, "v Int8");
  const events = [];
  const options = { username: "reader", onEvent: ({ type }) => events.push(type) };
  await assertRejects(() => insert(server, table, [{ n: 1 }], options), DeliveryError, "rights");
  assertEquals(events.includes("retry"), false);
});

it("ClickHouse: rows for a Distributed table are written only once its shard has them", async () => {
  const server = await get();
  await sql(server, "CREATE TABLE spread (n UInt32) ENGINE = Distributed(away, default, local)");
  const write = () => insert(server, "spread", [{ n: 1 }], { maxRetries: 1, retryDelayMs: 0 });
  const { undelivered, message } = await assertRejects(write, DeliveryError);
  assertEquals(undelivered, ['{"n":1}'], message);
  const shard = await startClickHouse({ tcpPort: server.shardPort });
  try {
    await sql(shard, "CREATE TABLE local (n UInt32) ENGINE = MergeTree ORDER BY n");
    await write();
    assertEquals(await sql(shard, "SELECT n FROM local"), ["1"]);
  } finally {
    await shard.stop();
  }
});
