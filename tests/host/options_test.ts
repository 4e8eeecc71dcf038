// Holds what docs/options.md says of the other sinks to the code.

import { assert, assertEquals, assertRejects } from "@std/assert";
import { it } from "@std/testing/bdd";
import { readFileSync } from "node:fs";
import { DeliveryError, openGeminiSink } from "../../mod.ts";
import { resolveLimits } from "../../src/delivery/limits.ts";
import { CLICKHOUSE_DEFAULTS, clickHouseSink } from "../../src/destinations/clickhouse/sink.ts";
import { influxDbSink } from "../../src/destinations/influxdb/sink.ts";
import { PINOT_DEFAULTS, pinotSink } from "../../src/destinations/pinot/sink.ts";
import { valueOf } from "../support/manual.ts";

const SINKS = {
  openGeminiSink: { make: openGeminiSink, needs: { database: "d" } },
  influxDbSink: { make: influxDbSink, needs: { database: "d" } },
  clickHouseSink: { make: clickHouseSink, needs: { table: "t" }, defaults: CLICKHOUSE_DEFAULTS },
  pinotSink: { make: pinotSink, needs: { table: "t" }, defaults: PINOT_DEFAULTS },
};

const [shared, others] = readFileSync("docs/options.md", "utf8").split("## Endpoints")[0]
  .split("## Other sinks");
const OPTIONS = [...shared.matchAll(/^\| `(\w+)` /gm)].map(([, name]) => name);
/** The rows of the tables under "Other sinks", by their first cell. */
const ROWS = new Map(
  others.split("\n").filter((line) => line.startsWith("| `"))
    .map((line) => line.split("|").slice(1, -1).map((cell) => cell.trim()))
    .map(([first, ...cells]) => [first.replaceAll("`", ""), cells]),
);

async function takes({ make, needs }, option) {
  try {
    await make({ [option]: undefined, ...needs }).close();
    return true;
  } catch (error) {
    if (!error.message.startsWith("Unknown option")) throw error;
    return false;
  }
}

for (const [column, [name, sink]] of Object.entries(SINKS).entries()) {
  it(`${name} takes the options that the manual says it takes`, async () => {
    assert(OPTIONS.length > 35);
    const lacking = [];
    for (const option of OPTIONS) if (!await takes(sink, option)) lacking.push(option);
    const listed = ROWS.get(name)?.[0].match(/\w+/g) ?? [];
    assertEquals(listed.sort(), lacking.sort());
  });

  it(`${name} has the default address and limits that the manual gives`, async () => {
    let origin;
    function fetch(url) {
      origin = new URL(url).origin;
      return Promise.resolve(new Response("no", { status: 401 }));
    }
    const refused = sink.make({ ...sink.needs, fetch });
    await assertRejects(() => refused.send({ measurement: "m", fields: { v: 1 } }), DeliveryError);
    await refused.close();
    assertEquals(origin, `http://localhost:${ROWS.get("url")[column].match(/\d+/)[0]}`);

    const [usual, own] = [resolveLimits({}), resolveLimits({}, sink.defaults)];
    for (const option of OPTIONS.filter((option) => option in own)) {
      const cell = ROWS.get(option)?.[column];
      assertEquals(cell ? valueOf(cell) : usual[option], own[option], option);
    }
  });
}
