// Imports one file, whatever its format.

import { basename } from "node:path";
import { toBytes } from "../../base/bytes.ts";
import type { Rejection } from "../../base/codec.ts";
import { NANOSECONDS, type Precision } from "../../base/time/time.ts";
import type { OpenGeminiSinkOptions } from "../../destinations/opengemini/sink.ts";
import { parseLine } from "../../line_protocol/reading/parser.ts";
import { lineOf } from "../../line_protocol/reading/splitter.ts";
import { formatPoint } from "../../line_protocol/writing/format.ts";
import { UsageError } from "../flags.ts";
import { contextLines } from "../refused_file.ts";
import type { Origin, Rejects } from "../rejects.ts";
import { print } from "../terminal.ts";
import { prepareDatabase } from "./database.ts";
import type { DryRun } from "./dry_run.ts";
import { piecesOf, type Target } from "./export_file.ts";
import { type Chunks, formatOf, type InputFile, readFile, textOf } from "./input.ts";
import { LineCounter } from "./line_counter.ts";
import { type Load, Loader, type Run } from "./loader.ts";
import { Preview } from "./preview.ts";
import type { Progress } from "./progress.ts";
import { annotatedRows } from "./rows/annotated.ts";
import { csvRows } from "./rows/csv.ts";
import { jsonRows } from "./rows/json.ts";
import { isJsonDocument } from "./rows/json_values.ts";
import {
  encodeRows,
  type RecentRows,
  recentRows,
  type RowContext,
  type SourceRow,
} from "./rows/source.ts";
import type { ColumnSettings } from "./settings.ts";
import { targetResolver } from "./targets.ts";

/** What the command line asks of every file. */
export interface Job {
  readonly run: Run;
  readonly columns: ColumnSettings;
  readonly sinkOptions: OpenGeminiSinkOptions;
  readonly rejects: Rejects;
  readonly keepsRejects: boolean;
  readonly format: Format | undefined;
  readonly encoding: string | undefined;
  readonly shardDuration: string | undefined;
  readonly dryRun: DryRun | undefined;
  readonly progress: Progress;
  /** The flags that decide what a file's bytes become, and where they go. */
  readonly fingerprint: string;
}

type Format = Origin["format"];

const FORMAT_NAMES = {
  lines: "line protocol",
  csv: "CSV",
  annotated: "annotated CSV",
  ndjson: "JSON",
};

/** Imports `file`. `laterBytes` are those of the files after it. */
export async function importFile(
  file: InputFile,
  job: Job,
  laterBytes: number,
): Promise<void> {
  const { run, encoding, progress } = job;
  progress.beginFile();
  const onRead = (bytes: number): void => progress.noteRead(bytes);
  const { head, chunks } = await readFile(file, { encoding, signal: run.abort.signal, onRead });
  await new FileLoad(file, job, head, laterBytes).write(chunks);
}

/** Where the lines of one file go, and what is said about them. */
class FileLoad implements Load {
  readonly name: string;
  readonly identity: string;
  readonly #precision: Precision;
  readonly #file: InputFile;
  readonly #job: Job;
  readonly #head: string;
  readonly #format: Format;
  readonly #resolve: (named: Target) => Target;
  readonly #recent: RecentRows | undefined;
  /** The bytes of the import that are not read yet, and those that the first lines have taken. */
  #unreadBytes: number;
  #firstBytes = 0;
  #plan: "not shown" | "has columns" | "shown" = "not shown";

  constructor(file: InputFile, job: Job, head: string, laterBytes: number) {
    const { config } = job.columns;
    this.#format = chooseFormat(file, head, job);
    this.name = file.name;
    this.identity = `${file.identity} ${job.fingerprint}`;
    this.#precision = this.#format === "lines" ? config.precision ?? "ns" : "ns";
    this.#file = file;
    this.#job = job;
    this.#head = head;
    this.#resolve = targetResolver(config);
    this.#recent = job.keepsRejects ? recentRows() : undefined;
    this.#unreadBytes = file.unpackedSize + laterBytes;
  }

  async write(given: Chunks): Promise<void> {
    const { run, columns: { config }, progress } = this.#job;
    const loader = new Loader(run, this);
    const chunks = this.#counted(given);
    progress.follow(() => loader.takenShare);
    if (this.#format === "lines") {
      const isReplaced = config.database ?? config.retentionPolicy;
      const isExport = /^# (CONTEXT-|DDL)/m.test(this.#head);
      if (isReplaced && isExport && this.#file.identity) await checkTargets(this.#file, this.#job);
      return await loader.write(piecesOf(chunks, () => loader.isBetweenLines));
    }
    const onFault = async ({ line, text, origin }: SourceRow, reason: string): Promise<void> => {
      if (loader.wasDone(line)) return;
      this.#job.rejects.add({ place: this.#placeOf(line), reason, text, origin });
      await loader.noteReject();
    };
    await loader.write(encodeRows(this.#rowsOf(textOf(chunks)), onFault, this.#recent));
  }

  optionsFor(target: Target): OpenGeminiSinkOptions {
    const { sinkOptions } = this.#job;
    const { database = sinkOptions.database, retentionPolicy } = this.#resolve(target);
    return { ...sinkOptions, database, retentionPolicy, precision: this.#precision };
  }

  async prepare(options: OpenGeminiSinkOptions, target: Target, bytes: Uint8Array): Promise<void> {
    const { dryRun, shardDuration } = this.#job;
    const preview = new Preview(bytes, options);
    if (this.#plan === "not shown") print(`${this.name}: ${FORMAT_NAMES[this.#format]}`);
    if (this.#plan !== "shown") print(...preview.description);
    this.#plan = "shown";
    const growth = 1 + Math.max(0, this.#unreadBytes) / this.#firstBytes;
    const spanMs = preview.spanMs(growth, Date.now());
    if (!dryRun) await prepareDatabase(options, { target, spanMs, shardDuration });
  }

  onReject({ reason, line }: Rejection, lineNumber: number | undefined, target: Target): void {
    const { rejects } = this.#job;
    const place = lineNumber ? this.#placeOf(lineNumber) : this.name;
    const row = lineNumber ? this.#recent?.get(lineNumber) : undefined;
    if (row) return rejects.add({ place, reason, ...row });
    const flags = ["--format", "lines", "--precision", this.#precision];
    const origin = { format: "lines", preamble: contextOf(target), flags } as const;
    rejects.add({ place, reason, text: inUnit(line, this.#precision, reason), origin });
  }

  async *#counted(chunks: Chunks): Chunks {
    for await (const chunk of chunks) {
      this.#unreadBytes -= chunk.length;
      if (this.#plan !== "shown") this.#firstBytes += chunk.length;
      yield chunk;
    }
  }

  #rowsOf(texts: AsyncIterable<string>): AsyncIterable<SourceRow[]> {
    const settings = this.#job.columns;
    const context: RowContext = {
      settings,
      measurement: () => settings.config.measurement ?? measurementOf(this.#file),
      onPlan: ([first, ...rest]) => {
        print(`${this.name}: ${first}`, ...rest);
        this.#plan = "has columns";
      },
    };
    if (this.#format === "ndjson") {
      return jsonRows(texts, context, { isDocument: this.#isDocument });
    }
    if (this.#format === "annotated") return annotatedRows(texts, context, this.#head);
    return csvRows(texts, context);
  }

  get #isDocument(): boolean {
    return this.#format === "ndjson" && isJsonDocument(this.#head);
  }

  #placeOf(line: number): string {
    return this.#isDocument ? `${this.name}, record ${line}` : `${this.name}:${line}`;
  }
}

function measurementOf({ path, identity }: InputFile): string {
  if (identity) return basename(path).replace(/(\.[a-z]\w*)?(\.gz)?$/i, "");
  throw new UsageError("Give --measurement NAME");
}

/** The format of a file that starts with `head`. It throws if the flags do not suit that format. */
function chooseFormat(file: InputFile, head: string, { columns, format: given }: Job): Format {
  const hasColumnFlags = columns.tags.length + columns.types.size > 0 ||
    (columns.time ?? columns.table ?? columns.measurementFrom) !== undefined;
  const hasLayoutFlags = (columns.columns ?? columns.skip) !== undefined;
  const sniffed = hasLayoutFlags ? "csv" : formatOf(file, head, hasColumnFlags);
  const format = given === "csv" && sniffed === "annotated" ? sniffed : given ?? sniffed;
  if (hasLayoutFlags && format !== "csv") {
    throw new UsageError("--columns and --skip are for CSV. Leave them out, or give --format csv");
  }
  if (!hasColumnFlags || format === "csv" || (format === "ndjson" && !columns.table)) return format;
  throw new UsageError(
    `The file is ${FORMAT_NAMES[format]}, which says itself what its tags and times are. ` +
      "Leave out --tags, --time, --type, --measurement-from and --table, or give --format csv",
  );
}

/** Reads an export through, and throws before anything is written if its targets would be mixed. */
async function checkTargets(file: InputFile, { columns, encoding, run }: Job): Promise<void> {
  const resolve = targetResolver(columns.config);
  const counter = new LineCounter();
  const { chunks } = await readFile(file, { encoding, signal: run.abort.signal, onRead() {} });
  for await (const piece of piecesOf(chunks, () => counter.isBetweenLines)) {
    if (piece instanceof Uint8Array) counter.add(piece);
    else resolve(piece);
  }
}

/** The comments that send a mended line to where the file had it. */
function contextOf({ database, retentionPolicy }: Target): string | undefined {
  return database && contextLines({ database, retentionPolicy });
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
