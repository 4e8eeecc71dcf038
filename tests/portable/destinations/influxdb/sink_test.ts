// Versions 2 and 3 answer here as their source says. Version 1 is tested on the real server.

import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { it } from "@std/testing/bdd";
import { DeliveryError, memoryStore } from "../../../../mod.ts";
import { influxDbSink, influxDbSinkWith } from "../../../../src/destinations/influxdb/sink.ts";
import { answer, assertLedger, lines, scripted, streamOf } from "../../../support/rig.ts";

async function write(options, records, script?) {
  const server = scripted(script);
  const rejected = [];
  const onReject = ({ line }) => rejected.push(line);
  const sink = influxDbSinkWith(
    { fetch: server.fetch, compression: "none", onReject, ...options },
    server,
  );
  await server.clock.run(streamOf([records]).pipeTo(sink));
  return { ...server, sink, rejected };
}

const V2 = { bucket: "b", org: "o" };
const V3 = { version: 3, database: "d" };

it("each version has its route, its credentials and its dialect", async () => {
  const cases = [
    [
      { database: "d", retentionPolicy: "r", username: "u", password: "p" },
      "8086/write?db=d&rp=r",
      "Basic dTpw",
      "m,t=a\\b v=5i -1",
    ],
    [
      { ...V2, token: "T" },
      "8086/api/v2/write?bucket=b&org=o&precision=ns",
      "Token T",
      "m,t=a\\b v=5u -1",
    ],
    [
      { ...V3, token: "T" },
      "8181/api/v3/write_lp?db=d&precision=nanosecond",
      "Bearer T",
      "m,t=a\\\\b v=5u -1",
    ],
  ];
  for (const [options, path, authorization, line] of cases) {
    const [{ url, headers, lines }] = (await write(options, ["m,t=a\\b v=5u -1"])).requests;
    assertEquals([url, headers.authorization, lines], [`http://localhost:${path}`, authorization, [
      line,
    ]]);
  }
  assertThrows(() => influxDbSink({}), TypeError, '"database" is missing');
  assertThrows(() => influxDbSink({ ...V2, database: "d" }), TypeError, 'no use for "database"');
});

it("a password on the 2.x route is a session, renewed when it expires; and a token for 1.8", async () => {
  const login = { ...V2, username: "u", password: "p", batchSize: 1 };
  const v2 = await write(login, lines(2), ({ url }, n) => {
    if (url.endsWith("/signin")) {
      return answer(204, "", { "set-cookie": `session=${n}; Path=/api/` });
    }
    return n === 2 ? 401 : 204;
  });
  assertEquals(v2.requests.map(({ headers }) => headers.cookie ?? headers.authorization), [
    "Basic dTpw",
    "session=0",
    "session=0",
    "Basic dTpw",
    "session=3",
  ]);
  const v18 = await write(login, lines(1), ({ url }) => url.endsWith("/signin") ? 404 : 204);
  assertEquals(v18.requests[1].headers.authorization, "Token u:p");
  await assertRejects(() => write(login, lines(2), () => 401), DeliveryError, "credentials");
});

it("each version's partial write hands back the records at fault", async () => {
  const bad = "m v=1i 9";
  const conflict =
    'field type conflict: input field "v" on measurement "m" is type integer, already exists as type float';
  const listed = (status) => (all) =>
    answer(status, {
      error: "partial write of line protocol occurred",
      data: [{ line_number: all.indexOf(bad) + 1, error_message: "invalid column type" }],
    });
  const cases = [
    [
      V2,
      () =>
        answer(422, {
          message: `failure writing points to database: partial write: ${conflict} dropped=1`,
        }),
      2,
    ],
    [V2, () => answer(400, { code: "invalid", message: `unable to parse '${bad}': x` }), 7],
    [V3, listed(400), 2],
    [V3, listed(201), 2],
  ];
  for (const [options, refuse, requests] of cases) {
    const t = await write(
      options,
      [...lines(4), bad, ...lines(3, 4)],
      ({ lines }) => lines.includes(bad) ? refuse(lines) : 204,
    );
    assertEquals([t.rejected, t.stored, t.requests.length], [[bad], lines(7), requests]);
  }
  const tooLarge = answer.bind(null, 500, "max request size (10 bytes) exceeded");
  assertLedger(
    (await write(V3, lines(2), ({ lines }) => lines.length > 1 ? tooLarge() : 204)).sink,
    { written: 2 },
  );
  await assertRejects(
    () => write(V2, lines(1), () => answer(404, { message: 'bucket "b" not found' })),
    DeliveryError,
    "Create it",
  );
});

it("checkpointPoint marks each commit, and is no record in the ledger", async () => {
  const checkpoint = { store: memoryStore(), id: 'a "b"' };
  const t = await write({ database: "d", checkpoint, checkpointPoint: true }, lines(2));
  assertEquals(t.stored, [...lines(2), 'checkpoint checkpoint="a \\"b\\"" 2']);
  assertLedger(t.sink, { written: 2 });
  assertEquals((await write({ database: "d", checkpoint }, lines(2))).stored, lines(2));
});
