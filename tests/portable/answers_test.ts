// What each server's errors mean. The texts are those of its source, with their blanks filled in.

import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { openGeminiSink } from "../../mod.ts";
import { BAD_DATA, DENIED, PASSING } from "../../src/destinations/clickhouse/error_codes.ts";
import { clickHouseSink } from "../../src/destinations/clickhouse/mod.ts";
import { influxDbSink } from "../../src/destinations/influxdb/mod.ts";
import { pinotSink } from "../../src/destinations/pinot/mod.ts";
import { DESTINATIONS } from "../support/released.ts";
import { answer, range } from "../support/rig.ts";

/** Sends one record to a server that always gives `reply`, and says what the sink made of that. */
async function meaningOf([makeSink, options, record, describe], reply) {
  let writes = 0;
  const fetch = (url) =>
    Promise.resolve(
      /ping|health/.test(url) ? answer(204) : describe?.(url) ?? (writes++, reply()),
    );
  const sink = makeSink({ ...options, fetch, maxRetries: 1, retryDelayMs: 0 });
  const { rejected, message } = await sink.send(record).catch((error) => error);
  if (rejected.length > 0) return "record";
  return writes > 1 ? "passing" : message.includes("credentials") ? "denied" : "fatal";
}

function table(name, destination, rows) {
  it(`each error of ${name} has its meaning`, async () => {
    for (const [meaning, status, text] of rows) {
      const body = name === "ClickHouse" ? text : { error: text };
      assertEquals(await meaningOf(destination, () => answer(status, body)), meaning, text);
    }
  });
}

const CONFLICT =
  'field type conflict: input field "v" on measurement "m" is type float, already exists as type integer';
const partial = (reason) => `partial write: ${reason} dropped=1`;

table("openGemini", [openGeminiSink, { database: "d" }, "m v=1 1"], [
  ["passing", 403, "disable write!"],
  ["passing", 400, "readonly now and writing is not allowed"],
  [
    "passing",
    400,
    "cannot read influx line protocol data: cannot read a block of data in 0.001s: unexpected EOF",
  ],
  ["passing", 400, partial("can't map point to shard")],
  ["passing", 500, "this node is readonly status"],
  ["passing", 500, "engine is closed"],
  ["passing", 500, "data write limited"],
  ["passing", 500, "nil shard group"],
  ["record", 400, "cannot read influx line protocol data: too long line: more than 1048576 bytes"],
  ["record", 400, partial(CONFLICT)],
  ["record", 400, partial("point time is expired, compared with rp duration")],
  ["record", 400, partial("point should have all shard key")],
  ["record", 400, partial("measurement on blacklist. mst=m")],
  ["record", 400, partial("too many series in database d. upper limit: 1; current: 2")],
  ["record", 500, "too many field keys"],
  ["record", 500, "parse fail, point without fields is unsupported"],
  ["fatal", 500, "retention policy not found: r"],
  ["denied", 403, '"u" user is not authorized to write to database "d"'],
]);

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
  ["record", 413, "Request Entity Too Large"],
  ["fatal", 500, "retention policy not found: r"],
  ["fatal", 404, 'bucket "b" not found'],
  ["denied", 403, "insufficient permissions for write"],
]);

const exception = (code, text) => `Code: ${code}. DB::Exception: ${text}`;
const rowsOf = (meaning, codes) =>
  Object.entries(codes).map(([code, name]) => [meaning, 500, exception(code, `(${name})`)]);

table("ClickHouse", [clickHouseSink, { table: "t" }, { n: 1 }, DESTINATIONS.clickhouse.describe], [
  ...rowsOf("passing", PASSING),
  ...rowsOf("record", BAD_DATA),
  ...rowsOf("denied", DENIED),
  ...[745, 499, 439, 394, 279, 243, 236, 201, 286].map((
    code,
  ) => ["passing", 500, exception(code, "")]),
  ["denied", 500, exception(164, "reader: Cannot execute query in readonly mode")],
  ["fatal", 500, exception(469, "Constraint `c` is violated: while pushing to view default.v")],
  ["fatal", 404, exception(60, "Table default.t does not exist")],
]);

const INGESTING = "Caught exception when ingesting file into table: t_OFFLINE. ";

table("Pinot", [pinotSink, { table: "t" }, { n: 1, ts: 1 }, DESTINATIONS.pinot.describe], [
  ...[
    "Caught exception while reading data",
    "Error occurred while reading row during indexing",
    "Caught exception while transforming data type for column: n",
    "Caught exception while evaluation transform function for column: n",
    "Caught exception while executing filter function: f",
    "Caught exception while transforming complex types",
    "Throwing exception as value: x for column s exceeds configured max length 1.",
    "Invalid segment start/end time: 1970-01-01T00:00:00.001Z",
  ].map((cause) => ["record", 500, INGESTING + cause]),
  ["fatal", 500, `${INGESTING}Table: t_OFFLINE not found`],
  ["fatal", 400, "Got illegal argument when ingesting file into table: t_OFFLINE. Invalid name"],
  ["passing", 500, `${INGESTING}Failed to upload the segment`],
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

it("Pinot's rows are checked by each column's own settings", async () => {
  const column = (name, dataType, more?) => ({ name, dataType, ...more });
  const schema = {
    enableColumnBasedNullHandling: true,
    dimensionFieldSpecs: [
      column("free", "STRING", { maxLengthExceedStrategy: "NO_ACTION" }),
      column("needed", "STRING", { notNull: true }),
      column("json", "JSON"),
      column("short", "BYTES", { maxLength: 1, maxLengthExceedStrategy: "TRIM_LENGTH" }),
    ],
    complexFieldSpecs: [column("map", "MAP")],
  };
  const table = {
    OFFLINE: { segmentsConfig: {}, tableIndexConfig: { nullHandlingEnabled: true } },
  };
  const fetch = (url) =>
    Promise.resolve(
      answer(
        200,
        url.includes("?") ? "Successfully ingested" : url.includes("/tables/") ? table : schema,
      ),
    );
  const long = "x".repeat(600);
  const good = [{ free: long }, { free: null }, { json: { long } }, { short: "0a" }];
  const bad = [{ needed: null }, { needed: long }, { short: "0a0b" }, { map: {} }];
  const rejected = [];
  const sink = pinotSink({ table: "t", fetch, onReject: ({ record }) => rejected.push(record) });
  await sink.send([...good, ...bad]);
  assertEquals([rejected, sink.metrics().totalPointsWritten], [bad, good.length]);
});
