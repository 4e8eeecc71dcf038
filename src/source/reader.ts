// The one request reader: routes, credentials, limits and formats.

import { toBytes, toText, toValidText } from "../base/bytes.ts";
import { parseExactJson } from "../base/json.ts";
import { messageOf, show } from "../base/messages.ts";
import { NANOSECONDS, type Precision } from "../base/time/time.ts";
import { MAX_LINE_BYTES } from "../line_protocol/dialect.ts";
import { formatPoint } from "../line_protocol/writing/format.ts";
import { parseLine } from "../line_protocol/reading/parser.ts";
import { type Line, lineOf, LineSplitter } from "../line_protocol/reading/splitter.ts";
import { HttpError, unavailable } from "./answers.ts";
import { isAdmitted } from "./auth.ts";
import { readBody } from "./body.ts";
import { JsonReader } from "./json.ts";
import type { EndpointSettings } from "./options.ts";

/** A write that is admitted, whole, and within the limits. Its lines may still be bad. */
export interface Write {
  request: Request;
  /** What the client named as `db` or `bucket`. */
  database: string | undefined;
  lines: Line[];
  precision: Precision;
}

type Unit = Precision | "auto";

const V2_UNITS: Record<string, Unit> = { ns: "ns", us: "us", ms: "ms", s: "s" };

/** Each write route's precision names. The longest path comes first, as one ends another. */
const WRITE_ROUTES: [path: string, units: Record<string, Unit>, absent: Unit][] = [
  ["/api/v3/write_lp", {
    nanosecond: "ns",
    microsecond: "us",
    millisecond: "ms",
    second: "s",
    auto: "auto",
    ...V2_UNITS,
  }, "auto"],
  ["/api/v2/write", V2_UNITS, "ns"],
  ["/write", { n: "ns", u: "us", µ: "us", ...V2_UNITS, m: "m", h: "h" }, "ns"],
];

const MAX_QUERY_BYTES = 4096;

/** A handler that answers every route itself, and gives each write to `take`. */
export function endpoint(
  settings: EndpointSettings,
  take: (write: Write) => Promise<Response>,
): (request: Request) => Promise<Response> {
  async function route(request: Request): Promise<Response> {
    const url = new URL(request.url);
    // Only the end of the path counts, so the endpoint may be mounted anywhere.
    const path = url.pathname.replace(/\/$/, "");
    if (path.endsWith("/ping") || path.endsWith("/health")) return health(request, path);
    const write = WRITE_ROUTES.find(([end]) => path.endsWith(end));
    if (!write && !path.endsWith("/query")) {
      throw new HttpError(404, `Post to ${WRITE_ROUTES.map(([end]) => end).join(", ")}`);
    }
    allow(request, write ? ["POST"] : ["GET", "POST"]);
    const admitted = await isAdmitted(request, url, settings.auth).catch(() => {
      throw unavailable("The credentials could not be checked");
    });
    if (!admitted) {
      throw new HttpError(401, "The token is missing or wrong", { "www-authenticate": "Bearer" });
    }
    if (!write) return query(request, url);
    const { searchParams } = url;
    const [, units, absent] = write;
    const name = searchParams.get("precision");
    if (name && !Object.hasOwn(units, name)) {
      throw new HttpError(
        400,
        `Unknown precision ${show(name)}: use ${Object.keys(units).join(", ")}`,
      );
    }
    const body = await readBody(request, settings.maxBodyBytes);
    const { precision, found } = linesOf(request, body, name ? units[name] : undefined, absent);
    const database = searchParams.get("db") ?? searchParams.get("bucket") ?? undefined;
    return take({
      request,
      database,
      precision,
      lines: gather(found, settings.maxLinesPerRequest),
    });
  }
  return (request) =>
    route(request).catch((error) => {
      if (error instanceof HttpError) return error.toResponse();
      throw error;
    });
}

function allow({ method }: Request, methods: string[]): void {
  if (methods.includes(method)) return;
  throw new HttpError(405, `Use ${methods.join(" or ")}`, { allow: methods.join(", ") });
}

function health(request: Request, path: string): Response {
  allow(request, ["GET", "HEAD"]);
  const headers = { "x-influxdb-version": "opengemini-sink", "content-type": "application/json" };
  if (path.endsWith("/ping")) return new Response(null, { status: 204, headers });
  const body = request.method === "GET" ? '{"name":"opengemini-sink","status":"pass"}' : null;
  return new Response(body, { headers });
}

/** Telegraf starts with a CREATE DATABASE, which is answered and not run. */
async function query(request: Request, url: URL): Promise<Response> {
  const form = new URLSearchParams(toText(await readBody(request, MAX_QUERY_BYTES)));
  if (!/^\s*create\s+database\s/i.test(form.get("q") ?? url.searchParams.get("q") ?? "")) {
    throw new HttpError(400, "This endpoint takes writes, and runs no query");
  }
  return Response.json({ results: [{ statement_id: 0 }] });
}

function gather(found: Iterable<Line>, most: number): Line[] {
  const lines: Line[] = [];
  try {
    for (const line of found) if (lines.push(line) > most) throw tooMany(most);
  } catch (error) {
    throw error instanceof HttpError ? error : new HttpError(400, messageOf(error));
  }
  return lines;
}

function tooMany(most: number): HttpError {
  return new HttpError(413, `The request has over ${most} records. Send smaller batches`);
}

function linesOf(
  request: Request,
  body: Uint8Array,
  named: Unit | undefined,
  absent: Unit,
): { precision: Precision; found: Iterable<Line> } {
  const type = request.headers.get("content-type")?.split(";")[0].trim().toLowerCase() ?? "";
  if (/json/.test(type)) {
    const reader = new JsonReader(named === "auto" ? undefined : named);
    const read = /ndjson|jsonl/.test(type) ? ndjsonLines : jsonLines;
    return { precision: "ns", found: read(body, reader) };
  }
  const unit = named ?? absent;
  return { precision: unit === "auto" ? "ns" : unit, found: protocolLines(body, unit === "auto") };
}

function* protocolLines(body: Uint8Array, guesses: boolean): Generator<Line> {
  const splitter = new LineSplitter(MAX_LINE_BYTES, 0).push(body, true);
  for (let line; (line = splitter.next());) {
    yield guesses ? inGuessedUnit(line) : line.copy();
  }
}

/** Reads a time as InfluxDB 3 does without a precision: in the unit that puts it before 2128. */
function inGuessedUnit(line: Line): Line {
  try {
    const point = parseLine(line);
    const time = point.timestamp ?? 0n;
    const unit = (["s", "ms", "us"] as const).map((name) => NANOSECONDS[name])
      .find((ns) => (time < 0n ? -time : time) * ns < 5n * 10n ** 18n);
    if (unit && time) {
      return lineOf(toBytes(formatPoint({ ...point, timestamp: time * unit })), line.lineNumber);
    }
  } catch {
    // Whoever takes the line reports it.
  }
  return line.copy();
}

function textOf(body: Uint8Array): string {
  const text = toValidText(body);
  if (text === undefined) {
    throw new Error("The body is not UTF-8, perhaps UTF-16 or Latin-1. Send UTF-8");
  }
  return text.replace(/^\ufeff/, "");
}

function* jsonLines(body: Uint8Array, reader: JsonReader): Generator<Line> {
  const text = textOf(body);
  if (text.trim() === "") return;
  const value = parseExactJson(text);
  for (const [i, point] of (Array.isArray(value) ? value : [value]).entries()) {
    yield reader.lineOf(point, i + 1);
  }
}

function* ndjsonLines(body: Uint8Array, reader: JsonReader): Generator<Line> {
  let lineNumber = 0;
  for (const [text] of textOf(body).matchAll(/[^\n]*\n?/g)) {
    lineNumber++;
    if (text.trim() !== "") yield reader.lineOfText(text.trim(), lineNumber);
  }
}
