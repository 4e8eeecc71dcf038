// Sends awkward values through the sink and three InfluxDB clients to real openGemini, reads them
// back, and prints what became of each: OPENGEMINI_BIN=… node scripts/run.mjs scripts/awkward.ts

import { InfluxDB, Point, setLogger } from "@influxdata/influxdb-client";
import {
  InfluxDBClient,
  Point as Point3,
  setLogger as setLogger3,
} from "@influxdata/influxdb3-client";
import Influx from "influx";
import { isDeepStrictEqual } from "node:util";
import { openGeminiSink } from "../mod.ts";
import { awkwardPoints } from "../tests/support/awkward.ts";
import { query, readBack } from "../tests/support/influxql.ts";
import { BINARIES, startOpenGemini } from "../tests/support/processes.ts";
import { streamOf } from "../tests/support/rig.ts";
import { table } from "./figures.ts";

if (!BINARIES.openGemini) throw new Error("Set OPENGEMINI_BIN to a ts-server binary");
const server = await startOpenGemini();
const { url } = server;
const silent = { error() {}, warn() {} };
setLogger(silent);
setLogger3(silent);

const typeOf = (value) => value?.type ?? typeof value;
const nanoseconds = (time) => `${typeof time === "bigint" ? time : BigInt(time) * 1_000_000n}`;
const present = (fields) => Object.entries(fields).filter(([, value]) => value !== null);

/** Fills a client's point through its own methods. Integers go as digits, which keeps them whole. */
function fill(point, { tags = {}, fields, timestamp }, methods) {
  for (const [key, value] of Object.entries(tags)) point[methods.tag](key, value);
  for (const [key, value] of present(fields)) {
    const type = typeOf(value);
    point[methods[type]](
      key,
      type === "unsigned" ? `${value.value}` : type === "bigint" ? `${value}` : value,
    );
  }
  return point[methods.time](nanoseconds(timestamp));
}

/** Each writes `points` in one request, and throws if it is told of, or finds, any fault. */
const WRITERS = {
  "This sink": (points, database) => streamOf([points]).pipeTo(openGeminiSink({ url, database })),
  async "`@influxdata/influxdb-client`"(points, database) {
    const api = new InfluxDB({ url }).getWriteApi("org", database, "ns", { maxRetries: 0 });
    const methods = {
      tag: "tag",
      number: "floatField",
      bigint: "intField",
      unsigned: "uintField",
      string: "stringField",
      time: "timestamp",
    };
    api.writePoints(points.map((point) => fill(new Point(point.measurement), point, methods)));
    await api.close();
  },
  async "`@influxdata/influxdb3-client`"(points, database) {
    const client = new InfluxDBClient({
      host: url,
      token: "none",
      database,
      writeOptions: { useV2Api: true },
    });
    const methods = {
      tag: "setTag",
      number: "setFloatField",
      bigint: "setIntegerField",
      unsigned: "setUintegerField",
      string: "setStringField",
      time: "setTimestamp",
    };
    await client.write(
      points.map((point) => fill(Point3.measurement(point.measurement), point, methods)),
    );
  },
  "`influx`"(points, database) {
    const { FLOAT, INTEGER, STRING } = Influx.FieldType;
    const typed = ({ fields }, map) =>
      Object.fromEntries(present(fields).map(([key, value]) => [key, map(value)]));
    const schema = points.map((point) => ({
      measurement: point.measurement,
      tags: Object.keys(point.tags ?? {}),
      fields: typed(
        point,
        (value) => ({ number: FLOAT, string: STRING })[typeOf(value)] ?? INTEGER,
      ),
    }));
    return new Influx.InfluxDB({ host: "127.0.0.1", port: new URL(url).port, database, schema })
      .writePoints(
        points.map((point) => ({
          ...point,
          fields: typed(point, (v) => /bigint|unsigned/.test(typeOf(v)) ? `${v.value ?? v}` : v),
          timestamp: nanoseconds(point.timestamp),
        })),
      );
  },
};

const cases = awkwardPoints();
const columns: string[][] = [];
for (const [i, write] of Object.values(WRITERS).entries()) {
  const database = `client${i}`;
  await query(server, "", `CREATE DATABASE ${database}`);
  // The server reports a line that it cannot parse only when it comes last, so none does.
  const last = { measurement: "last", fields: { v: 1 }, timestamp: 1n };
  const reported: boolean[] = [];
  for (const { point } of cases) {
    reported.push(
      await Promise.resolve().then(() => write([point, last], database)).then(
        () => false,
        () => true,
      ),
    );
  }
  await new Promise((resolve) => setTimeout(resolve, 3000)); // New series take a moment to show.
  const column: string[] = [];
  for (const [n, { point, stored }] of cases.entries()) {
    const found = reported[n] ? undefined : await readBack(server, database, point.measurement);
    column.push(
      !found
        ? "reported"
        : isDeepStrictEqual(found, [stored])
        ? "exact"
        : found.length > 0
        ? "**changed**"
        : "**lost**",
    );
  }
  columns.push(column);
}
await server.stop();

const total = (
  label: string,
  pattern: RegExp,
) => [label, ...columns.map((column) => column.filter((end) => pattern.test(end)).length)];
const head = Object.keys(WRITERS);
console.log(
  table([
    ["", ...head],
    total("Written exactly", /exact/),
    total("Reported", /reported/),
    total("Lost or changed in silence", /\*/),
  ]),
);
console.log(
  `\n${
    table([
      ["Case", ...head],
      ...cases.map(({ name }, n) => [name, ...columns.map((column) => column[n])]),
    ])
  }`,
);
