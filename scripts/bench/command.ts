// `import` beside Telegraf's `inputs.file`. Each is timed from its start to its exit, with its default gzip.

import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { workspace } from "../../tests/support/command.ts";
import { BINARIES, scratch, start } from "../../tests/support/processes.ts";
import { discardingServer } from "./receivers.ts";
import { type Reading, reading, toLine } from "./records.ts";
import { draw, print, rateFigures, ratioFigures } from "./report.ts";
import { alternate, type Rates } from "./rounds.ts";
import { COMMANDS, DISCARD_URL, type Host, HOSTS, onEach, RECORDS, ROUNDS } from "./runner.ts";

const ROWS = RECORDS * 5;

function toRow({ at, sensor, site, temperature, humidity, pressure, count }: Reading): string {
  return [new Date(at).toISOString(), sensor, site, temperature, humidity, pressure, count].join();
}

const FORMATS = {
  CSV: {
    name: "m.csv",
    header: "time,sensor,site,temperature,humidity,pressure,count\n",
    toText: toRow,
    flags: " --tags sensor,site",
    parser: `data_format = "csv"
      csv_header_row_count = 1
      csv_tag_columns = ["sensor", "site"]
      csv_timestamp_column = "time"
      csv_timestamp_format = "2006-01-02T15:04:05.000Z07:00"`,
  },
  Lines: { name: "m.lp", header: "", toText: toLine, flags: "", parser: 'data_format = "influx"' },
};

type Format = typeof FORMATS.CSV;
type Running = ReturnType<typeof start>;

function writeFile({ name, header, toText }: Format, rows: number): string {
  const path = `${scratch()}/${name}`;
  writeFileSync(path, header);
  for (let first = 0; first < rows; first += 10_000) {
    const lines = Array.from(
      { length: Math.min(10_000, rows - first) },
      (_, i) => reading(first + i),
    );
    appendFileSync(path, `${lines.map(toText).join("\n")}\n`);
  }
  return path;
}

function telegraf(path: string, { parser }: Format, database: string): Running {
  const config = `${path}.conf`;
  writeFileSync(
    config,
    `[agent]
    omit_hostname = true
    precision = "1ns"
    metric_batch_size = 5000
    metric_buffer_limit = ${ROWS}
    [[inputs.file]]
    files = ["${path}"]
    ${parser}
    [[outputs.influxdb]]
    urls = ["${DISCARD_URL}"]
    database = "${database}"
    skip_database_creation = true`,
  );
  return start(BINARIES.telegraf!, ["--once", "--config", config]);
}

function command(host: string, path: string, { flags }: Format, database: string): Running {
  const { begin } = workspace(DISCARD_URL, {}, host.toLowerCase());
  return begin(`import ${path} --database ${database}${flags}`);
}

async function succeeded(running: Running): Promise<void> {
  if (await running.exited !== 0) throw new Error(running.output);
}

function compareOn(format: Format) {
  const path = writeFile(format, ROWS);
  const receive = discardingServer(DISCARD_URL);
  const timed = (begin: (database: string) => Running) => () =>
    receive(ROWS, (database) => succeeded(begin(database)));
  const contenders = HOSTS.map((host) => [host, timed((db) => command(host, path, format, db))]);
  if (BINARIES.telegraf) contenders.push(["Telegraf", timed((db) => telegraf(path, format, db))]);
  return alternate(Object.fromEntries(contenders), Math.ceil(ROUNDS / 2));
}

/** The rates of `builds` of the command, with a smaller file of CSV. */
export function importWith(builds: Record<string, string>, host: Host): Promise<Rates> {
  const rows = RECORDS * 2;
  const path = writeFile(FORMATS.CSV, rows);
  const receive = discardingServer(DISCARD_URL);
  const [program, ...first] = COMMANDS[host];
  function run(build: string, database: string): Promise<void> {
    const line = `import ${path} --url ${DISCARD_URL} --database ${database}${FORMATS.CSV.flags}`;
    return succeeded(start(program, [...first, build, ...line.split(" ")]));
  }
  const contenders = Object.entries(builds)
    .map(([name, build]) => [name, () => receive(rows, (database) => run(build, database))]);
  return alternate(Object.fromEntries(contenders), Math.ceil(ROUNDS / 2));
}

/** The peak of a process's resident memory, as Linux reports it. */
async function peakMb(running: Running): Promise<number> {
  let peak = 0;
  const timer = setInterval(() => {
    const status = readFileSync(`/proc/${running.pid}/status`, "utf8");
    peak = Math.max(peak, Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? 0));
  }, 20);
  await succeeded(running).finally(() => clearInterval(timer));
  return peak / 1024;
}

async function printMemory(): Promise<void> {
  const sizes = [ROWS, ROWS * 10];
  const peaks: number[] = [];
  for (const rows of sizes) {
    peaks.push(await peakMb(command("Node", writeFile(FORMATS.CSV, rows), FORMATS.CSV, "void")));
  }
  const columns = sizes.map((rows) => `${rows.toLocaleString("en")} rows`);
  print({ title: "Peak MB", columns, rows: [["`import` of CSV, on Node", peaks]], decimals: 0 });
}

export async function compareImports(): Promise<void> {
  const results = await onEach(Object.keys(FORMATS), (name) => compareOn(FORMATS[name]));
  const ours = Object.fromEntries(HOSTS.map((host) => [`\`import\` on ${host}`, host]));
  const labels = { ...ours, "Telegraf's `inputs.file`": "Telegraf" };
  const figures = rateFigures("Thousand rows a second", results, labels);
  print(figures);
  draw("import", figures, HOSTS.length);
  const overTelegraf = Object.entries(ours).map(([label, host]) => [label, [host, "Telegraf"]]);
  print(ratioFigures(results, Object.fromEntries(overTelegraf)));
  await printMemory();
}
