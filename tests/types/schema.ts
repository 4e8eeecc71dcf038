// What must compile, and what must not. tests/examples/types_test.ts runs the checker on it.

import { openGeminiSink, type Point, type Schema } from "../../mod.ts";

interface Reading {
  id: string;
  device: { room: string };
  celsius: number;
  count?: bigint | null;
  ok: boolean;
  at: Date;
}

export const sound: Schema<Reading>[] = [
  { tags: ["id", "ok"], timestamp: "at" },
  { tags: { room: (r) => r.device.room, sensor: "id" }, timestamp: (r) => r.at.getTime() },
  { fields: { celsius: "float", count: "unsigned", ok: "boolean", id: "string" } },
  { fields: { celsius: "integer", kelvin: { type: "float", from: (r) => r.celsius + 273.15 } } },
  { fields: { temperature: { type: "float", from: "celsius" } } },
  { measurement: "id", flatten: true },
  { measurement: (r) => r.device.room },
];

export const unsound: Schema<Reading>[] = [
  // @ts-expect-error: the record has no such key.
  { tags: ["idd"] },
  // @ts-expect-error: an object is no tag.
  { tags: ["device"] },
  // @ts-expect-error: the record has no such key.
  { fields: { celcius: "float" } },
  // @ts-expect-error: nor has it here, beside a key that it has.
  { fields: { celsius: "float", humidity: "float" } },
  // @ts-expect-error: a string is no float.
  { fields: { id: "float" } },
  // @ts-expect-error: a bigint is no float.
  { fields: { count: "float", kelvin: { type: "float", from: "celsius" } } },
  // @ts-expect-error: the function gives no string.
  { fields: { note: { type: "string", from: (r: Reading) => r.celsius } } },
  // @ts-expect-error: a boolean is no time.
  { timestamp: "ok" },
  // @ts-expect-error: the record has no such key.
  { measurement: "kind" },
  // @ts-expect-error: a number is no measurement.
  { measurement: "celsius" },
];

export const ofInstants: Schema<{ at: Temporal.Instant }> = { timestamp: "at" };
export const instant: Point = { fields: { v: 1 }, timestamp: Temporal.Now.instant() };

declare const readings: ReadableStream<Reading>;
declare const arrays: ReadableStream<Reading[]>;
const sink = openGeminiSink<Reading, string>({ database: "db", measurement: "m", schema: {} });
export const results: [Promise<void>, Promise<void>, Promise<string | undefined>] = [
  readings.pipeTo(sink),
  arrays.pipeTo(sink),
  sink.restore(),
];
// @ts-expect-error: without a schema or a converter, a reading is no record.
readings.pipeTo(openGeminiSink<string>({ database: "db" }));
// The record's type is inferred from the stream.
readings.pipeTo(
  openGeminiSink({ measurement: "m", schema: { tags: ["id"], fields: { celsius: "float" } } }),
);
// @ts-expect-error: and so a wrong key is found there too.
readings.pipeTo(openGeminiSink({ measurement: "m", schema: { tags: ["idd"] } }));
