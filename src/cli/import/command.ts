import { realpath } from "node:fs/promises";
import { messageOf, show } from "../../base/messages.ts";
import { NANOSECONDS, type Precision } from "../../base/time/time.ts";
import { DeliveryError } from "../../delivery/error.ts";
import { fileStore } from "../../stores/file.ts";
import { onInterrupt, parseArguments, quickGzip, UsageError } from "../flags.ts";
import { Rejects } from "../rejects.ts";
import { formatCount, print, progressBar, warn } from "../terminal.ts";
import { Census } from "./census.ts";
import { dryRunFetch } from "./dry_run.ts";
import { importFile, type Job } from "./file.ts";
import { describeFile, type InputFile } from "./input.ts";
import { choice, COLUMN_FLAGS, type ColumnSettings, columnSettings } from "./settings.ts";

const FLAGS = {
  ...COLUMN_FLAGS,
  format: "value",
  encoding: "value",
  rejects: "value",
  state: "value",
  "dry-run": "switch",
} as const;
const END_OF_JANUARY_1970_NS = 31 * 86_400e9;

type Flags = Partial<Record<keyof typeof FLAGS, string>>;

/** Imports files, and resolves with 0 only if every record was written. */
export async function importFiles(args: string[]): Promise<number> {
  const { flags, operands, config: readConfig } = parseArguments(args, FLAGS);
  if (operands.length === 0) {
    throw new UsageError('Name a file to import, or "-" for standard input');
  }
  const columns = await columnSettings(flags, await readConfig());
  const files = await Promise.all(operands.map(describeFile));
  await checkFlags(flags, files);

  const areSizesKnown = files.every(({ identity }) => identity !== undefined);
  const bar = progressBar(areSizesKnown ? files.reduce((sum, { size }) => sum + size, 0) : 0);
  const job = jobOf(flags, columns, bar.advance);
  const stopListening = onInterrupt(() => job.run.abort.abort(new Error("Interrupted")));
  const startedAt = performance.now();
  let failure: string | undefined;
  try {
    failure = await importEach(files, job);
  } finally {
    stopListening();
    bar.stop();
  }
  if (failure) warn(failure);
  const seconds = (performance.now() - startedAt) / 1000;
  summarize(job, { seconds, isDryRun: flags["dry-run"] !== undefined });
  return failure || job.rejects.count > 0 || job.run.totals.hadEarlierRejects ? 1 : 0;
}

async function checkFlags({ state, rejects, encoding }: Flags, files: InputFile[]): Promise<void> {
  const once = files.find(({ identity }) => !identity);
  if (state && once) {
    throw new UsageError(
      `--state cannot resume ${once.name}, which can be read only once. Save it to a file`,
    );
  }
  const existing = rejects && await realpath(rejects).catch(() => undefined);
  if (existing && files.some(({ identity }) => identity?.startsWith(`${existing} `))) {
    throw new UsageError(
      "--rejects would overwrite a file that is being imported. Give another name",
    );
  }
  try {
    new TextDecoder(encoding);
  } catch {
    throw new UsageError(`--encoding is ${show(encoding)}. Give a name such as windows-1252`);
  }
}

function jobOf(flags: Flags, columns: ColumnSettings, onRead: Job["onRead"]): Job {
  const { state, encoding, rejects, "dry-run": isDryRun } = flags;
  const { config } = columns;
  const store = state && !isDryRun ? fileStore(state) : undefined;
  const sinkOptions = { ...config, ordered: true, gzip: quickGzip };
  const dryRun = {
    database: config.database || "dry run",
    fetch: dryRunFetch(),
    compression: "none",
    maxInFlight: 1,
    columnStore: false,
  } as const;
  return {
    run: {
      census: new Census(),
      store,
      abort: new AbortController(),
      totals: { written: 0, hadEarlierRejects: false },
    },
    columns,
    encoding,
    format: choice("format", flags.format, ["lines", "csv", "ndjson"]),
    rejects: new Rejects(rejects, { appends: store !== undefined }),
    keepsRejects: rejects !== undefined,
    onRead,
    fingerprint: fingerprintOf(flags, columns),
    sinkOptions: isDryRun ? { ...sinkOptions, ...dryRun } : sinkOptions,
  };
}

/** A state folder finds a file's progress by this text, so it must stay the same in every release. */
function fingerprintOf(flags: Flags, { config, table }: ColumnSettings): string {
  const { state: _, rejects: __, "dry-run": ___, encoding, ...reading } = flags;
  const { url, database, retentionPolicy, measurement, precision, lossy } = config;
  const urlWithoutLogin = `${url}`.replace(/\/\/[^/]*@/g, "//");
  return JSON.stringify([
    Object.entries(reading).sort(),
    table?.columns,
    [urlWithoutLogin, database, retentionPolicy, measurement, precision, lossy, encoding],
  ]);
}

/** Imports `files` in order, up to the first that fails, and resolves with the reason for that. */
async function importEach(files: InputFile[], job: Job): Promise<string | undefined> {
  const { run, rejects } = job;
  for (const file of files) {
    run.census.latestTime = undefined;
    const before = run.totals.written + rejects.count;
    let unit: Precision;
    try {
      unit = await importFile(file, job);
    } catch (error) {
      if (error instanceof UsageError) throw error;
      return `${file.name}: ${explain(error, run)}`;
    }
    if (!run.store && run.totals.written + rejects.count === before) {
      warn(`${file.name}: the file has no records`);
    }
    if (run.census.latestTime! * Number(NANOSECONDS[unit]) < END_OF_JANUARY_1970_NS) {
      warn(
        `${file.name}: every time is in January 1970. ` +
          "If the times are in another unit, give --precision s, ms or us",
      );
    }
  }
}

/** What `error` says, and how to go on if the file itself is not at fault. */
function explain(error: unknown, { store, abort }: Job["run"]): string {
  const hint = store
    ? "Run the same command again to go on"
    : "With --state DIR, an import can be resumed";
  if (error instanceof DeliveryError) return `${messageOf(error.cause)}. ${hint}`;
  return abort.signal.aborted ? `${messageOf(error)}. ${hint}` : messageOf(error);
}

function summarize(
  { run: { totals, census }, rejects }: Job,
  { seconds, isDryRun }: { seconds: number; isDryRun: boolean },
): void {
  const sentences = [
    `${isDryRun ? "Would write" : "Written"}: ${formatCount(totals.written)}.`,
    `Handed back: ${formatCount(rejects.count)}.`,
    `Overwritten: ${formatCount(census.overwritten)}.`,
    isDryRun ? "Nothing was sent." : `${formatCount(totals.written / seconds)} records a second.`,
  ];
  print(sentences.join(" "));
  if (census.overwritten > 0 && totals.written > 0) {
    warn(
      "Overwritten records have the tags and the time of a later one. " +
        "Their fields are merged, and the later value wins.",
    );
  }
  if (rejects.paths.length > 0) {
    const paths = rejects.paths.join(", ");
    warn(`The bad records are in ${paths}. Mend them, and import that with the same flags.`);
  }
  if (totals.hadEarlierRejects) warn("An earlier run has handed back records too.");
}
