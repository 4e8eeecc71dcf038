import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { influxDbSink } from "../../../../src/destinations/influxdb/mod.ts";
import { CONFLICT, partial, table } from "../../../support/meanings.ts";
import { answer, range } from "../../../support/rig.ts";

const [FAILURE, UNEXPECTED] = ["failure", "unexpected error"].map((word) =>
  `${word} writing points to database: `
);
const TOO_OLD = "data in table m is outside of the retention period";

table("InfluxDB", [influxDbSink, { bucket: "b", org: "o" }, "m v=1 1"], [
  ["passing", 400, partial("shard 7 is pending deletion")],
  ["passing", 422, FAILURE + partial("shard 7 is pending deletion")],
  ["passing", 500, `${UNEXPECTED}engine: cache-max-memory-size exceeded: (2/1)`],
  ["passing", 500, "timeout"],
  ["passing", 400, "unexpected EOF"],
  ["record", 400, partial("points beyond retention policy")],
  ["record", 500, UNEXPECTED + partial("points beyond retention policy")],
  [
    "record",
    422,
    FAILURE + partial("dropped 1 points outside retention policy of duration 1h0m0s"),
  ],
  ["record", 422, FAILURE + partial(CONFLICT)],
  ["record", 400, partial("max-series-per-database limit exceeded: (1000000)")],
  ["record", 400, "unable to parse 'm timeout': invalid field format"],
  ["record", 403, `dml handler error: ${TOO_OLD}`],
  ["record", 422, TOO_OLD],
  ["record", 400, "dml handler error: schema conflict: table m, column v"],
  ["record", 400, "write buffer error: line protocol parse failed: no fields"],
  ["record", 400, "parsing failed for write_lp endpoint"],
  ["fatal", 400, 'invalid bucket "line protocol"'],
  ["fatal", 404, `organization "${TOO_OLD}" not found`],
  ["record", 413, "Request Entity Too Large"],
  ["fatal", 500, "retention policy not found: r"],
  ["fatal", 404, 'bucket "b" not found'],
  ["denied", 403, "insufficient permissions for write"],
]);

it("records that are too old for InfluxDB Cloud settle in few requests", async () => {
  const rejected = [];
  const fetch = (_, { body }) =>
    Promise.resolve(
      new TextDecoder().decode(body).includes("old")
        ? answer(403, { message: TOO_OLD })
        : answer(204),
    );
  const onReject = ({ line }) => rejected.push(line);
  const sink = influxDbSink({ bucket: "b", fetch, compression: "none", onReject });
  await sink.send(range(5000).map((i) => i % 3 ? `m v=1 ${1e6 + i}` : `old v=1 ${i + 1}`));
  assertEquals([rejected.length, sink.metrics().requests <= 40], [1667, true]);
});

it("records that InfluxDB has all dropped are handed back after one request", async () => {
  const error = "partial write: max-series-per-database limit exceeded: (10) dropped=5000";
  const fetch = () => Promise.resolve(answer(400, { error }));
  const sink = influxDbSink({ database: "d", fetch, onReject: () => {} });
  await sink.send(range(5000).map((i) => `m,k=${i} v=1 1`));
  assertEquals([sink.metrics().pointsRejected, sink.metrics().requests], [5000, 1]);
});
