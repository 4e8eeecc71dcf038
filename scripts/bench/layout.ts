// What the order of fields and lines costs openGemini: three interleaved measurements of ten fields.

import { openGeminiSink } from "../../mod.ts";
import type { Plan } from "./compare.ts";
import { openGemini, postAll } from "./receivers.ts";
import { bodyOf, reading, slices, streamOf } from "./records.ts";
import { alternate, type Rates } from "./rounds.ts";

const MEASUREMENTS = ["pump", "fan", "boiler"];
const FIELDS = "voltage current power speed torque load inlet outlet flow wear".split(" ");

const SCHEMA = {
  measurement: "kind",
  tags: ["sensor", "site"],
  fields: Object.fromEntries(FIELDS.map((name) => [name, "float" as const])),
  timestamp: "at",
};

type Machine = Record<string, string | number>;

function machine(i: number): Machine {
  // With thousands of new series, the server's time would go to its index.
  const { sensor, site } = reading(i % 100);
  const { count, at } = reading(i);
  const values = FIELDS.map((name, n) => [name, count * (n + 1) % 10_000 / 10]);
  const kind = MEASUREMENTS[i % MEASUREMENTS.length];
  return { kind, sensor, site, at, ...Object.fromEntries(values) };
}

function lineOf(record: Machine, fields: string[]): string {
  const { kind, sensor, site, at } = record;
  const values = fields.map((name) => `${name}=${record[name]}`);
  return `${kind},sensor=${sensor},site=${site} ${values} ${at}000000`;
}

function grouped(batch: Machine[]): Machine[] {
  return MEASUREMENTS.flatMap((name) => batch.filter(({ kind }) => kind === name));
}

export function compareLayouts({ url, count, rounds }: Plan): Promise<Rates> {
  const batches = slices(Array.from({ length: count }, (_, i) => machine(i)), 5000);
  const others = FIELDS.slice(1).map((name) => `${name}=0`);
  const firstLines = MEASUREMENTS.map((name) => `${name} ${others} ${batches[0][0].at}000000`);
  const receive = openGemini(url, firstLines.join("\n"), FIELDS[0]);

  function madeInAdvance(all: Machine[][], fields: string[]) {
    const bodies = all.map((batch) => bodyOf(batch.map((record) => lineOf(record, fields))));
    return () => receive(count, (database) => postAll(url, database, bodies));
  }

  function piped(all: Machine[][]) {
    const options = { url, schema: SCHEMA, compression: "none" as const };
    const write = (database: string) =>
      streamOf(all).pipeTo(openGeminiSink({ ...options, database }));
    return () => receive(count, write);
  }

  return alternate({
    "as given": madeInAdvance(batches, FIELDS),
    "sorted": madeInAdvance(batches, FIELDS.toSorted()),
    "grouped": madeInAdvance(batches.map(grouped), FIELDS.toSorted()),
    "sink": piped(batches),
    "grouped sink": piped(batches.map(grouped)),
  }, rounds);
}
