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
