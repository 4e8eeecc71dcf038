export const VERSION = "0.1.0";

const CONNECTION = `Connection:
  --url URL              The server. The default is http://localhost:8086
  --database NAME        It is created if it is missing
  --retention-policy NAME
  --username NAME, --password TEXT, --token TEXT
                         Other users can see flags, so prefer the variables
                         OPENGEMINI_CONNECTOR_PASSWORD and OPENGEMINI_CONNECTOR_TOKEN
  --config FILE          A properties file. The default is opengemini-connector.properties
  Every other configuration key is a flag too, such as --batch-size 1000 or --request-timeout 10s.`;

/** The help of each command, and under "" that of them all. */
export const HELP: ReadonlyMap<string, string> = new Map(Object.entries({
  "": `Writes time series to openGemini: each record exactly, or handed back with the reason.

Usage:
  opengemini-sink import FILE...   Load line protocol, exports, CSV or NDJSON
  opengemini-sink serve            Take writes from Telegraf and InfluxDB's clients
  opengemini-sink status STATE     Show what a checkpoint folder holds
  opengemini-sink drain STATE      Send what it holds, or print it
  opengemini-sink --version

Examples:
  opengemini-sink import metrics.lp.gz --database plant
  opengemini-sink import pumps.csv --database plant --tags pump,hall --time at
  INGEST_TOKEN=secret opengemini-sink serve --database telegraf --state ./state

Add --help to a command for its flags.`,

  import: `Usage: opengemini-sink import FILE... [FLAGS]

Loads line protocol, influx_inspect exports, CSV, annotated CSV, NDJSON and JSON arrays, plain or gzip.
"-" is standard input. Later lines win. The exit status is 0 only if every record was written.

Examples:
  opengemini-sink import metrics.lp --database plant --precision s
  opengemini-sink import export.gz --state ./state
  opengemini-sink import pumps.csv --database plant --tags pump --time at --type starts=integer
  opengemini-sink import pumps.csv --table pumps.sql --rejects bad.csv

Flags:
  --format NAME          lines, csv or ndjson. By default the content decides
  --precision UNIT       The unit of times that are numbers: ns, us, ms, s, m or h
  --encoding NAME        For text that is not UTF-8 or UTF-16, such as windows-1252
  --rejects FILE         Write bad records there, to mend and import again
  --state DIR            Keep the position there, and resume after Ctrl-C or a crash
  --dry-run              Check the files without a server, and show what would be written
  --tag KEY=VALUE        A tag for every record that lacks it. It may be repeated
  --shard-duration TIME  For a database or a policy that it creates, such as 52w.
                         By default it fits the span of the data

CSV, and JSON of plain objects:
  --measurement NAME     The default is the file's name
  --measurement-from COLUMN
  --tags A,B             The columns that are tags. Other columns are fields
  --time COLUMN          Or several, such as DATE,TIME or YEAR,MONTH,DAY,HOUR.
                         "none" is the time of the import
  --type A=TYPE,...      float, integer, unsigned, boolean, string, or skip
  --table FILE.sql       A Flink CREATE TABLE statement, in the place of these five flags
  --time-format FORMAT   As strftime writes it, such as '%d.%m.%Y %H:%M'; or excel, or ticks
  --time-zone ZONE       For times that name none, such as Europe/Berlin. The default is UTC
  --date-order ORDER     dmy or mdy, for dates such as 03/04/2025
  --decimal MARK         "." or ",", for numbers such as 1,234
  --delimiter CHARACTER  Or "tab". By default the header decides
  --null TEXT,...        Cells that mean no value, such as -999
  --columns A,B,...      Names the columns of a CSV file that has no header
  --skip N               The lines above a CSV file's header
  --max-row-length N     The most characters in a row. The default is 1048576

${CONNECTION}`,

  serve: `Usage: opengemini-sink serve --database NAME [FLAGS]

Takes writes from Telegraf and InfluxDB's clients, Prometheus remote write at /api/v1/write, and
OTLP metrics at /v1/metrics. It has a status page at /, and its own metrics at /metrics.
Clients must send the token in the variable INGEST_TOKEN. SIGTERM ends it cleanly.

Examples:
  INGEST_TOKEN=secret opengemini-sink serve --database telegraf --state ./state
  INGEST_TOKEN=secret opengemini-sink serve --databases prod,staging --state ./state

Flags:
  --listen [HOST:]PORT   The default is 127.0.0.1:8000
  --databases A,B        Those that clients may choose, or '*' for any.
                         --database then serves the requests that name none
  --state DIR            Hold records there through outages and restarts
  --rejects FILE         Keep refused records there. The default is refused.lp in --state
  --auth-file FILE       Read the clients' token from a file
  --no-auth              Let anyone write

Limits:
  --max-body-bytes N     One body, after inflating. The default is 268435456
  --max-total-bytes N    The bodies of all requests under way. The default is the same
  --max-lines-per-request N
  --body-timeout TIME    The longest wait for a body. The default is 30s
  --max-wait TIME        The longest wait for the database. The default is 3s for each 25,000 lines
  --max-stored-bytes N   The held records of all databases. The default is 1073741824
  --max-rejects-bytes N  The file of refused records. The default is 268435456
  --bad-line-status 400  Tell clients of their bad lines. The default is 204

${CONNECTION}`,

  status: `Usage: opengemini-sink status STATE

Shows each checkpoint in the folder STATE: its destination, its position and what it holds.
It only reads, so it is safe beside a running writer.

Example:
  opengemini-sink status ./state`,

  drain: `Usage: opengemini-sink drain STATE [FLAGS]

Sends the records that the folder STATE holds, each to the database that it was meant for.
It takes the checkpoint over, so stop the program that writes to it first.

Examples:
  opengemini-sink drain ./state --url http://db:8086
  opengemini-sink drain ./state --print > held.lp

Flags:
  --print                Write the records as line protocol, and change nothing
  --id ID                Only this checkpoint
  --rejects FILE         Write the records that the server refuses there

${CONNECTION.replace(/ {2}--database.*\n.*\n/, "")}`,
}));
