import { realpath } from "node:fs/promises";
import { messageOf, show } from "../../base/messages.ts";
import { DeliveryError } from "../../delivery/error.ts";
import { fileStore } from "../../stores/file.ts";
import {
  type Arguments,
  commandLine,
  onInterrupt,
  parseArguments,
  quickGzip,
  UsageError,
  withFlags,
  withoutLogin,
} from "../flags.ts";
import { Rejects, type RejectsFile } from "../rejects.ts";
import { formatCount, print, showProgressBar, warn, warnInFull } from "../terminal.ts";
import { Census } from "./census/census.ts";
import { durationMs } from "./database.ts";
import { DryRun } from "./dry_run.ts";
import { importFile, type Job } from "./file.ts";
import { describeFile, type InputFile } from "./input.ts";
import { Progress } from "./progress.ts";
import { choice, COLUMN_FLAGS, type ColumnSettings, columnSettings } from "./settings.ts";

const FLAGS = {
  ...COLUMN_FLAGS,
  tag: "value",
  "shard-duration": "value",
  format: "value",
  encoding: "value",
  rejects: "value",
  state: "value",
  "dry-run": "switch",
} as const;
/** The flags that the fingerprint of an import leaves out, or has in a place of their own. */
const NOT_OF_READING = [
  "state",
  "rejects",
  "dry-run",
  "encoding",
  "shard-duration",
  "max-row-length",
];
/** The flags that hold for a file of rejects as they stand, unless its own flags replace them. */
const PASSED_ON = [
  "config",
  "table",
  "tag",
  "null",
  "time-zone",
  "time-format",
  "date-order",
  "decimal",
  "max-row-length",
] as const;

type Flags = Partial<Record<keyof typeof FLAGS | "config", string>>;

/** Imports files, and resolves with 0 only if every record was written. */
export async function importFiles(args: string[]): Promise<number> {
  const { flags, operands, configFlags, config: readConfig } = parseArguments(args, FLAGS);
  if (operands.length === 0) {
    throw new UsageError('Name a file to import, or "-" for standard input');
  }
  const columns = await columnSettings(flags, await readConfig());
  const files = await Promise.all(operands.map(describeFile));
  await checkFlags(flags, files);

  const areSizesKnown = files.every(({ identity }) => identity !== undefined);
  const job = jobOf(flags, columns, files);
  const totalBytes = areSizesKnown ? files.reduce((sum, { size }) => sum + size, 0) : 0;
  const hideBar = showProgressBar(totalBytes, () => job.progress.doneBytes);
  const stopListening = onInterrupt(() => job.run.abort.abort(new Error("Interrupted")));
  const startedAt = performance.now();
  let failure: string | undefined;
  try {
    failure = await importEach(files, job);
  } finally {
    stopListening();
    hideBar();
  }
  job.rejects.summarize();
  if (failure) warn(withFlags(failure));
  const seconds = (performance.now() - startedAt) / 1000;
  summarize(job, seconds);
  for (const file of job.rejects.files) showHowToImport(file, flags, configFlags);
  if (job.dryRun) print(...job.dryRun.description);
  return failure || job.rejects.count > 0 || job.run.totals.hadEarlierRejects ? 1 : 0;
}

async function checkFlags(flags: Flags, files: InputFile[]): Promise<void> {
  const { state, rejects, encoding, "shard-duration": duration } = flags;
  if (duration !== undefined && !(durationMs(duration) >= durationMs("1h"))) {
    throw new UsageError(`--shard-duration is ${show(duration)}. Write it as 12h, 30d or 52w`);
  }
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

function jobOf(flags: Flags, columns: ColumnSettings, files: InputFile[]): Job {
  const { state, encoding, rejects, "dry-run": isDryRun } = flags;
  const { config } = columns;
  const store = state && !isDryRun ? fileStore(state) : undefined;
  const sinkOptions = { ...config, defaultTags: tagsOf(flags.tag), ordered: true, gzip: quickGzip };
  const dryRun = isDryRun ? new DryRun() : undefined;
  const dryOptions = {
    database: config.database || "dry run",
    fetch: dryRun?.fetch,
    compression: "none",
    maxInFlight: 1,
    columnStore: false,
  } as const;
  return {
    run: {
      census: new Census(),
      store,
      abort: new AbortController(),
      totals: { written: 0, nudged: 0, hadEarlierRejects: false },
    },
    columns,
    encoding,
    format: choice("format", flags.format, ["lines", "csv", "ndjson"]),
    rejects: new Rejects(rejects, {
      appends: store !== undefined,
      areOnlyCopy: files.some(({ identity }) => !identity),
    }),
    keepsRejects: rejects !== undefined,
    shardDuration: flags["shard-duration"],
    dryRun,
    progress: new Progress(),
    fingerprint: fingerprintOf(flags, columns),
    sinkOptions: isDryRun ? { ...sinkOptions, ...dryOptions } : sinkOptions,
  };
}

/** The tags of `--tag`, which may be repeated. A comma ends a value only before the next key. */
function tagsOf(flag: string | undefined): Record<string, string> | undefined {
  const pairs = flag?.split(/,(?=[^,=]+=)/).map((pair) => {
    const [, key, value] = /^([^=]+)=(.+)$/s.exec(pair) ?? [];
    if (!key) {
      throw new UsageError(
        `--tag is ${show(pair)}. Write it as site=berlin, or give --tags for a column`,
      );
    }
    return [key, value];
  });
  return pairs && Object.fromEntries(pairs);
}

/** A state folder finds a file's progress by this text, so it must stay the same in every release. */
function fingerprintOf(flags: Flags, { config, table }: ColumnSettings): string {
  const { encoding } = flags;
  const reading = Object.entries(flags).filter(([name]) => !NOT_OF_READING.includes(name));
  const { url, database, retentionPolicy, measurement, precision, lossy } = config;
  return JSON.stringify([
    reading.sort(),
    table?.columns,
    [withoutLogin(`${url}`), database, retentionPolicy, measurement, precision, lossy, encoding],
  ]);
}

/** Imports `files` in order, up to the first that fails, and resolves with the reason for that. */
async function importEach(files: InputFile[], job: Job): Promise<string | undefined> {
  const { run, rejects } = job;
  for (const [i, file] of files.entries()) {
    const laterBytes = files.slice(i + 1).reduce((sum, { unpackedSize }) => sum + unpackedSize, 0);
    run.census.beginFile();
    const before = run.totals.written + rejects.count;
    try {
      await importFile(file, job, laterBytes);
    } catch (error) {
      if (error instanceof UsageError) throw error;
      return `${file.name}: ${explain(error, run)}`;
    }
    if (!run.store && run.totals.written + rejects.count === before) {
      warn(`${file.name}: the file has no records`);
    }
    if (run.census.isAllInJanuary1970) {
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

function summarize(job: Job, seconds: number): void {
  const { run: { totals, census }, rejects, dryRun, sinkOptions } = job;
  const { overwritten } = census;
  const lines = rejects.lines > rejects.count ? `, in ${formatCount(rejects.lines)} lines` : "";
  const sentences = [
    `${dryRun ? "Would write" : "Written"}: ${formatCount(totals.written)}.`,
    `Handed back: ${formatCount(rejects.count)}${lines}.`,
    `Overwritten: ${formatCount(overwritten)}.`,
    ...totals.nudged > 0 ? [`Nudged: ${formatCount(totals.nudged)}.`] : [],
    dryRun ? "Nothing was sent." : `${formatCount(totals.written / seconds)} records a second.`,
  ];
  print(sentences.join(" "));
  if (overwritten > 0 && totals.written > 0) {
    const wayOut = sinkOptions.sameTime === "nudge"
      ? "They lie too far apart to be nudged, so sort the file by time."
      : "To keep them all, give --same-time nudge.";
    warn(
      "Overwritten records have the tags, the time and a field of a later one, whose value wins. " +
        `If a column tells them apart, name it in --tags. ${wayOut}`,
    );
  }
  if (totals.hadEarlierRejects) warn("An earlier run has handed back records too.");
}

/** Prints the command that reads a file of rejects as their own file was read, with no guess left. */
function showHowToImport(
  { path, flags: own }: RejectsFile,
  flags: Flags,
  configFlags: Arguments<never>["configFlags"],
): void {
  const given = PASSED_ON.flatMap((name) => flags[name] ? [[`--${name}`, flags[name]]] : []);
  const rest = [...configFlags, ...given].filter(([flag]) => !own.includes(flag));
  warn(`The bad records are in ${path}. Mend them, and run:`);
  warnInFull(`  opengemini-sink import ${commandLine([path, ...rest.flat(), ...own])}`);
}
