import { assertEquals, assertRejects } from "@std/assert";
import { it } from "@std/testing/bdd";
import { pinotSink } from "../../../../src/destinations/pinot/mod.ts";
import { table } from "../../../support/meanings.ts";
import { DESTINATIONS } from "../../../support/released.ts";
import { answer } from "../../../support/rig.ts";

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
    'Invalid format: "Table: t not found"',
    'java.lang.IllegalArgumentException: Invalid format: "Successfully ingested"',
  ].map((cause) => ["record", 500, INGESTING + cause]),
  ["fatal", 500, `${INGESTING}Table: t_OFFLINE not found`],
  ["fatal", 400, "Got illegal argument when ingesting file into table: t_OFFLINE. Invalid name"],
  ["passing", 500, `${INGESTING}Failed to upload the segment`],
  ["passing", 500, `${INGESTING}Failed to index the column "Invalid format"`],
]);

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
        url.includes("?")
          ? { status: "Successfully ingested" }
          : url.includes("/tables/")
          ? table
          : schema,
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

it("a table that Pinot 1.4 does not find is reported as missing, and a wrong path is not", async () => {
  const hints = {
    "Table t does not exist": "no OFFLINE table",
    "HTTP 404 Not Found": "base address",
  };
  for (const [error, hint] of Object.entries(hints)) {
    const fetch = () => Promise.resolve(answer(404, { code: 404, error }));
    await assertRejects(() => pinotSink({ table: "t", fetch }).send({ n: 1 }), Error, hint);
  }
});
