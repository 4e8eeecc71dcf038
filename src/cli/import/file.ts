// Imports one file, whatever its format.

import { basename } from "node:path";
import { toBytes } from "../../base/bytes.ts";
import { NANOSECONDS, type Precision } from "../../base/time/time.ts";
import type { OpenGeminiSinkOptions } from "../../destinations/opengemini/sink.ts";
import { parseLine } from "../../line_protocol/reading/parser.ts";
import { lineOf } from "../../line_protocol/reading/splitter.ts";
import { formatPoint } from "../../line_protocol/writing/format.ts";
import { UsageError } from "../flags.ts";
import type { Reject, Rejects } from "../rejects.ts";
import { print } from "../terminal.ts";
import { annotatedRows } from "./annotated_rows.ts";
import { Census } from "./census.ts";
import { csvRows } from "./csv_rows.ts";
import { piecesOf, type Target } from "./export_file.ts";
import { formatOf, type InputFile, readFile, textOf } from "./input.ts";
import { Loader, type Run } from "./loader.ts";
import { ndjsonRows } from "./ndjson_rows.ts";
import { encodeRows, RecentRows } from "./rows.ts";
import type { ColumnSettings } from "./settings.ts";
import { targetResolver } from "./targets.ts";

/** What the command line asks of every file. */
export interface Job {
  readonly run: Run;
  readonly columns: ColumnSettings;
  readonly sinkOptions: OpenGeminiSinkOptions;
  readonly rejects: Rejects;
  readonly keepsRejects: boolean;
  readonly format: Reject["format"] | undefined;
  readonly encoding: string | undefined;
  /** The flags that decide what a file's bytes become, and where they go. */
  readonly fingerprint: string;
  onRead(bytes: number): void;
}

/** Imports `file`, and resolves with the unit of its lines' times. */
export async function importFile(file: InputFile, job: Job): Promise<Precision> {
  const { run, columns, rejects, encoding, onRead } = job;
  const { config } = columns;
  const { signal } = run.abort;
  const { head, chunks } = await readFile(file, { encoding, signal, onRead });
  const hasColumnFlags = columns.tags.length + columns.types.size > 0 ||
    !!(columns.time ?? columns.table);
  const sniffed = formatOf(file, head, hasColumnFlags);
  const format = job.format === "csv" && sniffed === "annotated" ? sniffed : job.format ?? sniffed;
  if (
    hasColumnFlags &&
    (format === "lines" || format === "annotated" || (format === "ndjson" && columns.table))
  ) {
    throw new UsageError(
      `The file is ${
        FORMAT_NAMES[format]
      }, which says itself what its tags and times are. Leave out --tags, --time, --type and --table, or give --format csv`,
    );
  }
  const precision = format === "lines" ? config.precision ?? "ns" : "ns";
  const resolve = targetResolver(config);
  const recent = job.keepsRejects && format !== "lines" ? new RecentRows() : undefined;
  const loader = new Loader(run, {
    name: file.name,
    identity: `${file.identity} ${job.fingerprint}`,
    optionsFor(target) {
      const { database = job.sinkOptions.database, retentionPolicy } = resolve(target);
      return { ...job.sinkOptions, database, retentionPolicy, precision };
    },
    onReject({ reason, line: text }, line, target) {
      const place = line ? `${file.name}:${line}` : file.name;
      const row = line ? recent?.get(line) : undefined;
      if (row) rejects.add({ place, reason, format, ...row });
      else {rejects.add({
          place,
          reason,
          format: "lines",
          text: inUnit(text, precision, reason),
          preamble: contextOf(target),
        });}
    },
  });

  if (format === "lines") {
    const isReplaced = config.database ?? config.retentionPolicy;
    if (isReplaced && file.identity && /^# (CONTEXT-|DDL)/m.test(head)) {
      await checkTargets(file, job);
    }
    await loader.write(piecesOf(chunks, () => run.census.isBetweenLines));
    return precision;
  }
  function measurement(): string {
    if (config.measurement) return config.measurement;
    if (file.identity) return basename(file.path).replace(/(\.[a-z]\w*)?(\.gz)?$/i, "");
    throw new UsageError("Give --measurement NAME");
  }
  const texts = textOf(chunks);
  const rows = format === "csv"
    ? csvRows(
      texts,
      columns,
      measurement,
      ([first, ...rest]) => print(`${file.name}: ${first}`, ...rest),
    )
    : (format === "ndjson" ? ndjsonRows : annotatedRows)(texts, columns, measurement);
  await loader.write(encodeRows(rows, async ({ line, text, preamble }, reason) => {
    if (loader.wasDone(line)) return;
    rejects.add({ place: `${file.name}:${line}`, reason, text, format, preamble });
    await loader.noteReject();
  }, recent));
  return precision;
}

const FORMAT_NAMES = { lines: "line protocol", annotated: "annotated CSV", ndjson: "NDJSON" };

/** Reads an export through, and throws before anything is written if its targets would be mixed. */
async function checkTargets(file: InputFile, { columns, encoding, run }: Job): Promise<void> {
  const resolve = targetResolver(columns.config);
  const census = new Census();
  const { chunks } = await readFile(file, { encoding, signal: run.abort.signal, onRead() {} });
  for await (const piece of piecesOf(chunks, () => census.isBetweenLines)) {
    if (piece instanceof Uint8Array) census.push(piece, false);
    else resolve(piece);
  }
}

/** The comments that send a mended line to where the file had it. */
function contextOf({ database, retentionPolicy = "" }: Target): string | undefined {
  return database &&
    `# CONTEXT-DATABASE:${database}\n# CONTEXT-RETENTION-POLICY:${retentionPolicy}`;
}

/** A line that was handed back in nanoseconds, with its time in the file's own unit again. */
function inUnit(text: string, precision: Precision, reason: string): string {
  try {
    // A line whose time is out of range, or that does not parse, is handed back as it stands.
    if (precision === "ns" || reason.includes("in precision")) return text;
    const point = parseLine(lineOf(toBytes(text), 1));
    return formatPoint({
      ...point,
      timestamp: point.timestamp && point.timestamp / NANOSECONDS[precision],
    });
  } catch {
    return text;
  }
}
