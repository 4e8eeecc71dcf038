// InfluxDB 1.8 and 2, which Debian does not have.

import { assertEquals, assertMatch, assertRejects } from "@std/assert";
import { DeliveryError } from "../../mod.ts";
import { influxDbSink } from "../../src/destinations/influxdb/mod.ts";
import { contract } from "../support/contract.ts";
import { needs, shared } from "../support/gates.ts";
import { readBack } from "../support/influxql.ts";
import { BINARIES, startInfluxDb, startInfluxDb2 } from "../support/processes.ts";
import { lines } from "../support/rig.ts";

const [it18, it2] = [
  needs(BINARIES.influxDb18, "INFLUXDB18_BIN"),
  needs(BINARIES.influxDb2, "INFLUXDB2_BIN"),
];
const [get18, get2] = [shared(() => startInfluxDb(BINARIES.influxDb18)), shared(startInfluxDb2)];

const bucketSink = ({ database, ...options }) =>
  influxDbSink({ org: "acme", bucket: database, token: "t0ken", ...options });

contract("InfluxDB 1.8", it18, { getServer: get18, kind: "influxDb", makeSink: influxDbSink });
contract("InfluxDB 2", it2, { getServer: get2, kind: "influxDb2", makeSink: bucketSink });

it2("InfluxDB 2: a password works, and a wrong token or bucket is not retried", async () => {
  const server = await get2();
  const send = (options) =>
    bucketSink({ url: server.url, database: "contract", ...options }).send("login v=1 1");
  await assertRejects(() => send({ token: "wr0ng" }), DeliveryError, "credentials");
  await assertRejects(() => send({ database: "absent" }), DeliveryError, "Create it first");
  await send({ token: undefined, username: "admin", password: "Adm1n-Passw0rd" });
  assertEquals((await readBack(server, "contract", "login", 1)).length, 1);
});

for (
  const [name, it, get, makeSink] of [["1.8", it18, get18, influxDbSink], [
    "2",
    it2,
    get2,
    bucketSink,
  ]]
) {
  it(`InfluxDB ${name}: an upload that is cut short is sent again`, async () => {
    const server = await get();
    let cuts = 1;
    const cutting = (url, init) =>
      fetch(url, cuts-- > 0 ? { ...init, body: init.body.slice(0, 500) } : init);
    const errors = [];
    const onEvent = (event) => event.type === "retry" && errors.push(event.error.message);
    await makeSink({
      url: server.url,
      database: "contract",
      retryDelayMs: 1,
      fetch: cutting,
      onEvent,
    })
      .send(lines(1000));
    assertMatch(errors.join(), /unexpected EOF/);
    assertEquals((await readBack(server, "contract", "m", 1000)).length, 1000);
  });
}
