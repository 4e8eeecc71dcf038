// Cases reshaped from influxdata/line-protocol-corpus (MIT, © InfluxData), kept outside the project.

import { assertEquals, assertRejects } from "@std/assert";
import { existsSync, readFileSync } from "node:fs";
import { LineProtocolParseStream } from "../../mod.ts";
import { needs } from "../support/gates.ts";
import { bytes, collect, streamOf } from "../support/rig.ts";

const PATH = "../shared/data/line-protocol-cases.json";
const UNITS = { ns: 1n, us: 10n ** 3n, ms: 10n ** 6n, s: 10n ** 9n };
const VALUES = {
  float: Number,
  int: BigInt,
  uint: (value) => ({ type: "unsigned", value: BigInt(value) }),
  bool: (value) => value,
  string: (value) => value,
};

needs(existsSync(PATH), "the corpus")("the parser passes the line protocol corpus", async () => {
  const cases = JSON.parse(readFileSync(PATH, "utf8"));
  assertEquals(cases.length, 120);
  for (const { text, base64, precision, defaultTimeNs, points, error } of cases) {
    const input = base64 ? Uint8Array.from(atob(base64), (c) => c.charCodeAt(0)) : bytes(text);
    const parse = () =>
      collect(streamOf([input]).pipeThrough(new LineProtocolParseStream({ precision })));
    if (error) {
      await assertRejects(parse, SyntaxError, "Line ");
      continue;
    }
    const now = BigInt(defaultTimeNs) / UNITS[precision] * UNITS[precision];
    assertEquals(
      (await parse()).map((point) => ({ timestamp: now, ...point })),
      points.map(({ measurement, tags, fields, timeNs }) => ({
        measurement,
        tags: Object.fromEntries(tags),
        fields: Object.fromEntries(fields.map(([key, type, v]) => [key, VALUES[type](v)])),
        timestamp: BigInt(timeNs),
      })),
      text,
    );
  }
});
