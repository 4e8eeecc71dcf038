// Reads a file as `import` does, but in this process, and without a server.

import { parseArguments } from "../../src/cli/flags.ts";
import { formatOf } from "../../src/cli/import/input.ts";
import { annotatedRows } from "../../src/cli/import/rows/annotated.ts";
import { csvRows } from "../../src/cli/import/rows/csv.ts";
import { jsonRows } from "../../src/cli/import/rows/json.ts";
import { isJsonDocument } from "../../src/cli/import/rows/json_values.ts";
import { COLUMN_FLAGS, columnSettings } from "../../src/cli/import/settings.ts";
import { text } from "./rig.ts";

/** What a reader of rows gets for `flags`, which are split at their spaces unless they are an array. */
export async function contextFor(flags, onPlan = (_lines) => {}) {
  const args = Array.isArray(flags) ? flags : flags.split(" ").filter(Boolean);
  const parsed = parseArguments(args, { ...COLUMN_FLAGS, format: "value" });
  const settings = await columnSettings(parsed.flags, await parsed.config());
  return { settings, measurement: () => settings.config.measurement ?? "m", onPlan };
}

/** The text arrives in pieces of `size`. */
export async function readTable(content, flags = "", size = 100_000) {
  const result = { lines: [], faults: [], plan: "", origin: undefined };
  async function* texts() {
    for (let at = 0; at < content.length; at += size) yield content.slice(at, at + size);
  }
  const context = await contextFor(flags, (lines) => result.plan = lines.join("\n"));
  const readers = {
    annotated: () => annotatedRows(texts(), context, content),
    ndjson: () => jsonRows(texts(), context, { isDocument: isJsonDocument(content) }),
  };
  const read = readers[formatOf({ path: "m" }, content, true)] ?? (() => csvRows(texts(), context));
  for await (const rows of read()) {
    for (const row of rows) {
      result.origin = row.origin;
      try {
        const encoded = text(row.encode());
        result.lines.push(...row.count ? encoded.split("\n") : [encoded]);
      } catch (error) {
        result.faults.push(`${row.line}: ${error.message}`);
      }
    }
  }
  return result;
}

/** The lines of a file that must have no bad row, with ISO times, and without midnight's clock. */
export async function linesOf(content, flags?) {
  const { lines, faults } = await readTable(content, flags);
  if (faults.length > 0) throw new Error(faults[0]);
  const iso = (ns) =>
    new Date(Number(BigInt(ns) / 1_000_000n)).toJSON().replace(/(T00:00:00)?\.000Z/, "");
  return lines.map((line) => line.replace(/(?<= )\d+$/, iso));
}

/** The message with which a file is refused before any row. */
export function doubtOf(content, flags?) {
  return readTable(content, flags).then(
    ({ lines, faults }) => `it was read: ${lines[0] ?? faults[0]}`,
    (error) => error.message,
  );
}

/** A CSV file with one column of times and one of values. */
export const timed = (...times) => `time,v\n${times.map((time) => `"${time}",1\n`).join("")}`;
