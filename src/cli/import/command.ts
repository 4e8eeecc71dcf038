import { realpath } from "node:fs/promises";
import { messageOf, show } from "../../base/messages.ts";
import { NANOSECONDS } from "../../base/time/time.ts";
import { DeliveryError } from "../../delivery/error.ts";
import { fileStore } from "../../stores/file.ts";
import { onInterrupt, parseArguments, quickGzip, UsageError } from "../flags.ts";
import { Rejects } from "../rejects.ts";
import { formatCount, print, progressBar, warn } from "../terminal.ts";
import { Census } from "./census.ts";
import { dryRunFetch } from "./dry_run.ts";
import { importFile, type Job } from "./file.ts";
import { describeFile } from "./input.ts";
import { choice, COLUMN_FLAGS, columnSettings } from "./settings.ts";

const FLAGS = {
  ...COLUMN_FLAGS,
  format: "value",
  encoding: "value",
  rejects: "value",
  state: "value",
  "dry-run": "switch",
} as const;
const END_OF_JANUARY_1970_NS = 31 * 86_400e9;

/** Imports files, and resolves with 0 only if every record was written. */
export async function importFiles(args: string[]): Promise<number> {
  const { flags, operands, config: readConfig } = parseArguments(args, FLAGS);
  const { state, encoding, rejects: rejectsPath, "dry-run": isDryRun, ...reading } = flags;
  if (operands.length === 0) {
    throw new UsageError('Name a file to import, or "-" for standard input');
  }
  const columns = await columnSettings(flags, await readConfig());
  const files = await Promise.all(operands.map(describeFile));
  const once = files.find(({ identity }) => !identity);
  if (state && once) {
    throw new UsageError(
      `--state cannot resume ${once.name}, which can be read only once. Save it to a file`,
    );
  }
  const existing = rejectsPath && await realpath(rejectsPath).catch(() => undefined);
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

  const { config } = columns;
  const { url, database, retentionPolicy, measurement, precision, lossy } = config;
  const store = state && !isDryRun ? fileStore(state) : undefined;
  const run = {
    census: new Census(),
    store,
    abort: new AbortController(),
    totals: { written: 0, hadEarlierRejects: false },
  };
  const bar = progressBar(once ? 0 : files.reduce((sum, { size }) => sum + size, 0));
  const job: Job = {
    run,
    columns,
    encoding,
    format: choice("format", flags.format, ["lines", "csv", "ndjson"]),
    rejects: new Rejects(rejectsPath, !!store),
    keepsRejects: !!rejectsPath,
    onRead: bar.advance,
    fingerprint: JSON.stringify([
      Object.entries(reading).sort(),
      columns.table?.columns,
      [
        `${url}`.replace(/\/\/[^/]*@/g, "//"),
        database,
        retentionPolicy,
        measurement,
        precision,
        lossy,
        encoding,
      ],
    ]),
    sinkOptions: {
      ...config,
      ordered: true,
      gzip: quickGzip,
      ...isDryRun &&
        { fetch: dryRunFetch(), compression: "none", maxInFlight: 1, columnStore: false },
    },
  };
  if (isDryRun && !database) job.sinkOptions.database = "dry run";

  const hint = store
    ? "Run the same command again to go on"
    : "With --state DIR, an import can be resumed";
  const stopListening = onInterrupt(() => run.abort.abort(new Error("Interrupted")));
  const startedAt = performance.now();
  let failure: string | undefined;
  try {
    for (const file of files) {
      run.census.latestTime = undefined;
      const before = run.totals.written + job.rejects.count;
      const unit = await importFile(file, job).catch((error) => {
        if (error instanceof UsageError) throw error;
        const isDelivery = error instanceof DeliveryError || run.abort.signal.aborted;
        const cause = error instanceof DeliveryError ? error.cause : error;
        failure = `${file.name}: ${messageOf(cause)}${isDelivery ? `. ${hint}` : ""}`;
      });
      if (!unit) break;
      if (!store && run.totals.written + job.rejects.count === before) {
        warn(`${file.name}: the file has no records`);
      }
      if (run.census.latestTime! * Number(NANOSECONDS[unit]) < END_OF_JANUARY_1970_NS) {
        warn(
          `${file.name}: every time is in January 1970. If the times are in another unit, give --precision s, ms or us`,
        );
      }
    }
  } finally {
    stopListening();
    bar.stop();
  }
  if (failure) warn(failure);
  summarize(job, (performance.now() - startedAt) / 1000, !!isDryRun);
  return failure || job.rejects.count > 0 || run.totals.hadEarlierRejects ? 1 : 0;
}

function summarize(
  { run: { totals, census }, rejects }: Job,
  seconds: number,
  isDryRun: boolean,
): void {
  const counts = [[isDryRun ? "Would write" : "Written", totals.written], [
    "Handed back",
    rejects.count,
  ], ["Overwritten", census.overwritten]] as const;
  const rate = isDryRun
    ? "Nothing was sent."
    : `${formatCount(totals.written / seconds)} records a second.`;
  print(`${counts.map(([label, count]) => `${label}: ${formatCount(count)}.`).join(" ")} ${rate}`);
  if (census.overwritten > 0 && totals.written > 0) {
    warn(
      "Overwritten records have the tags and the time of a later one. Their fields are merged, and the later value wins.",
    );
  }
  if (rejects.paths.length > 0) {
    warn(
      `The bad records are in ${
        rejects.paths.join(", ")
      }. Mend them, and import that with the same flags.`,
    );
  }
  if (totals.hadEarlierRejects) warn("An earlier run has handed back records too.");
}
