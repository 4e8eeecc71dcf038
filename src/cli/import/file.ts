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
import { type Load, Loader, type Run } from "./loader.ts";
import { ndjsonRows } from "./ndjson_rows.ts";
import { encodeRows, type RecentRows, recentRows, type SourceRow } from "./rows.ts";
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
  const { head, chunks } = await readFile(file, { encoding, signal: run.abort.signal, onRead });
  const format = chooseFormat(file, head, job);
  if (format === "lines") {
    const precision = config.precision ?? "ns";
    const isReplaced = config.database ?? config.retentionPolicy;
    if (isReplaced && file.identity && /^# (CONTEXT-|DDL)/m.test(head)) {
      await checkTargets(file, job);
    }
    const loader = new Loader(run, loadOf(file, job, { format, precision }));
    await loader.write(piecesOf(chunks, () => run.census.isBetweenLines));
    return precision;
  }
  const recent = job.keepsRejects ? recentRows() : undefined;
  const loader = new Loader(run, loadOf(file, job, { format, precision: "ns", recent }));
  async function onFault({ line, text, preamble }: SourceRow, reason: string): Promise<void> {
    if (loader.wasDone(line)) return;
    rejects.add({ place: `${file.name}:${line}`, reason, text, format, preamble });
    await loader.noteReject();
  }
  await loader.write(encodeRows(rowsOf(file, format, textOf(chunks), columns), onFault, recent));
  return "ns";
}

type Format = Reject["format"];

const FORMAT_NAMES = { lines: "line protocol", annotated: "annotated CSV", ndjson: "NDJSON" };

/** The format of a file that starts with `head`. It throws if the flags do not suit that format. */
function chooseFormat(file: InputFile, head: string, { columns, format: given }: Job): Format {
  const hasColumnFlags = columns.tags.length + columns.types.size > 0 ||
    (columns.time ?? columns.table) !== undefined;
  const sniffed = formatOf(file, head, hasColumnFlags);
  const format = given === "csv" && sniffed === "annotated" ? sniffed : given ?? sniffed;
  if (!hasColumnFlags || format === "csv" || (format === "ndjson" && !columns.table)) return format;
  throw new UsageError(
    `The file is ${FORMAT_NAMES[format]}, which says itself what its tags and times are. ` +
      "Leave out --tags, --time, --type and --table, or give --format csv",
  );
}

function rowsOf(
  file: InputFile,
  format: Format,
  texts: AsyncIterable<string>,
  columns: ColumnSettings,
): AsyncIterable<SourceRow[]> {
  function measurement(): string {
    if (columns.config.measurement) return columns.config.measurement;
    if (file.identity) return basename(file.path).replace(/(\.[a-z]\w*)?(\.gz)?$/i, "");
    throw new UsageError("Give --measurement NAME");
  }
  if (format === "ndjson") return ndjsonRows(texts, columns, measurement);
  if (format === "annotated") return annotatedRows(texts, columns, measurement);
  const onMapping = ([first, ...rest]: string[]): void => print(`${file.name}: ${first}`, ...rest);
  return csvRows(texts, columns, measurement, onMapping);
}

/** Where the lines of `file` go, and how one that the sink refuses is reported. */
function loadOf(
  file: InputFile,
  job: Job,
  { format, precision, recent }: {
    format: Format;
    precision: Precision;
    recent?: RecentRows | undefined;
  },
): Load {
  const resolve = targetResolver(job.columns.config);
  return {
    name: file.name,
    identity: `${file.identity} ${job.fingerprint}`,
    optionsFor(target) {
      const { database = job.sinkOptions.database, retentionPolicy } = resolve(target);
      return { ...job.sinkOptions, database, retentionPolicy, precision };
    },
    onReject({ reason, line }, lineNumber, target) {
      const place = lineNumber ? `${file.name}:${lineNumber}` : file.name;
      const row = lineNumber ? recent?.get(lineNumber) : undefined;
      if (row) return job.rejects.add({ place, reason, format, ...row });
      const text = inUnit(line, precision, reason);
      job.rejects.add({ place, reason, format: "lines", text, preamble: contextOf(target) });
    },
  };
}

/** Reads an export through, and throws before anything is written if its targets would be mixed. */
async function checkTargets(file: InputFile, { columns, encoding, run }: Job): Promise<void> {
  const resolve = targetResolver(columns.config);
  const census = new Census();
  const { chunks } = await readFile(file, { encoding, signal: run.abort.signal, onRead() {} });
  for await (const piece of piecesOf(chunks, () => census.isBetweenLines)) {
    if (piece instanceof Uint8Array) census.skip(piece);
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
